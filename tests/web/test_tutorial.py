"""The steps of docs/tutorial.md, run as they are printed, give what it quotes."""

import re
import shlex
import signal
from html import unescape

import pytest
from matplotlib import pyplot

from phasewise.commands import example_study
from phasewise.commands.main import main
from service.web import report
from service.web.figures import cuts
from tests.support.processes import REPOSITORY

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

PAGE = (REPOSITORY / "docs/tutorial.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def unquoted(language, output):
    """The quoted lines that the output lacks. Estimates may differ between machines."""

    def plain(text):
        return re.sub(r"\d+\.\d+|\d+%", "#", " ".join(text.split()))

    lines = (line for block in blocks(language) for line in block.splitlines())
    return [line for line in lines if plain(line.removesuffix(" ...")) not in plain(output)]


def test_the_steps_find_what_was_planted(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    # Drawing has tests of its own, and is most of the cost.
    monkeypatch.setattr(report, "job_figure", lambda *_, **__: b"")
    monkeypatch.setattr(cuts, "MOST_RECORDINGS", 2)
    commands = [shlex.split(block.replace("\\\n", "")) for block in blocks("sh")]
    assert [main(words[1:]) for words in commands] == [0, 1, 0]
    out, err = capsys.readouterr()
    assert unquoted("text", out + err) == []
    assert unquoted("html", unescape((tmp_path / "results/report.html").read_text("utf-8"))) == []
    for pattern, truth in (
        (r"([\d.]+) deg lower from", example_study.LOWER_DEGREES),
        (r"later [^(]*\(by up to ([\d.]+)%", 100 * example_study.LATER_SHARE),
        (r"([\d.]+) s longer", example_study.LONGER_SECONDS),
    ):
        assert max(map(float, re.findall(pattern, out))) == pytest.approx(truth, rel=0.3)

    exec(*blocks("python"), {})
    pyplot.close("all")
    assert (tmp_path / "knee.pdf").read_bytes().startswith(b"%PDF")
    assert all((tmp_path / name).exists() for name in re.findall(r"`(results/\S+)`", PAGE))


def test_the_example_overwrites_nothing(tmp_path, capsys):
    (tmp_path / "mine.c3d").write_text("mine")
    assert main(["example", str(tmp_path)]) == 1
    assert "not an empty folder" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["mine.c3d"]
