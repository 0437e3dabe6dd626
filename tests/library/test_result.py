"""A result in memory: its signals, analyses, folder, and use as a reference."""

import json

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.text import Text

import phasewise
from tests.support.deployment import TINY
from tests.web.samples import column, read_table

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

TIME = np.linspace(0, 1, 30)
RNG = np.random.default_rng(0)
GROUPS = ["low"] * 4 + ["high"] * 4
HEIGHTS = np.repeat([10.0, 20.0], 4) + RNG.normal(0, 0.3, 8)
MOMENTS = 0.5 + RNG.normal(0, 0.03, 8)
KNEE = HEIGHTS[:, None] * np.exp(-(((TIME - MOMENTS[:, None]) / 0.15) ** 2))
KNEE += RNG.normal(0, 0.05, KNEE.shape)


def align(data, **arguments):
    return phasewise.align(data, time=TIME, progress=False, **arguments)


@pytest.fixture(scope="module")
def result():
    return align(
        {"knee": KNEE, "hip:X": 3 - 2 * KNEE},
        groups=GROUPS,
        covariates={"height": HEIGHTS},
        value_unit={"knee": "deg"},
        model={"signals": ["knee"], "templates": "shared"},
        sampling=TINY,
    )


def test_each_signal_is_a_view_under_the_same_warps(result):
    hip = result.view("hip:X", points=11)
    np.testing.assert_allclose(hip.aligned.values, 3 - 2 * result.aligned.values[:, ::10])
    np.testing.assert_allclose(result.apply(2 * KNEE, time=TIME).values, 2 * result.aligned.values)
    assert result.summary.spec.model.signals == ["knee"]
    with pytest.raises(phasewise.InputError, match="'knee', 'hip:X'"):
        result.view("ankle")
    with pytest.raises(phasewise.InputError, match="3 rows for 8 aligned curves"):
        result.apply(KNEE[:3])
    with pytest.raises(phasewise.InputError, match="path is empty"):
        result.apply("")
    with pytest.raises(phasewise.InputError, match="give `reference`"):
        align(KNEE[:1])


def test_the_analyses_find_what_was_simulated(result):
    def largest(effects):
        return [e.regions and e.mean[50] for e in effects.effects if e.kind == "amplitude"]

    assert largest(result.effects(signal=result.signals)) == pytest.approx([10, -20], rel=0.1)
    assert largest(result.effects("group", "high")) == pytest.approx([-10], rel=0.1)
    assert largest(result.view("hip:X").effects(["height"])) == pytest.approx([-2], rel=0.1)
    (peak,) = result.peaks().peaks
    np.testing.assert_allclose(peak.values, HEIGHTS, rtol=0.05)
    np.testing.assert_allclose(peak.times, MOMENTS, atol=0.02)
    clusters = result.components(2).clusters
    assert len(set(zip(clusters, GROUPS, strict=True))) == len(set(clusters)) == 2
    assert "deg" in result.findings().sentences[0]
    assert result.findings().sentences[0] in " ".join(repr(result).split())


def test_a_saved_folder_has_every_signal_and_is_a_reference_like_the_result(result, tmp_path):
    (tmp_path / "signals/old").mkdir(parents=True)
    (tmp_path / "peaks.csv").write_text("mine")
    with pytest.raises(phasewise.InputError, match="would be overwritten"):
        result.save(tmp_path)
    (tmp_path / "peaks.csv").unlink()

    result.save(tmp_path, "height")
    assert {path.name for path in (tmp_path / "signals").iterdir()} == {"knee", "hip_X"}
    saved = column((tmp_path / "signals/hip_X/aligned.csv").read_bytes())
    np.testing.assert_array_equal(saved, result.view("hip:X").aligned.values.ravel())
    tests = read_table((tmp_path / "effects.csv").read_bytes())
    assert {(row["term"], row["signal"]) for row in tests} >= {("height", "hip:X")}
    assert json.loads((tmp_path / "job.json").read_text())["state"] == "succeeded"

    new = {"knee": KNEE[:1], "hip:X": 3 - 2 * KNEE[:1]}
    first, second = (align(new, reference=each, sampling=TINY) for each in (result, tmp_path))
    np.testing.assert_array_equal(first.warps.mean, second.warps.mean)
    np.testing.assert_allclose(first.warps.mean[0], result.warps.mean[0], atol=0.03)


def test_a_figure_is_open_in_pyplot_and_takes_the_routes_parameters(result):
    figure = result.view("hip:X").plot("templates", label="Hip flexion", unit="rad", columns=1)
    try:
        assert pyplot.gcf() is figure
        assert figure.get_figwidth() < 4
        assert "Hip flexion (rad)" in {text.get_text() for text in figure.findobj(Text)}
    finally:
        pyplot.close(figure)
