"""`phasewise align`: as a process of its own without a server, and in this one with --url."""

import json
import re
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

from phasewise.commands.main import main
from phasewise.folder import layout
from phasewise.inputs.files import gather_files
from tests.support.deployment import ENDLESS, PHASEWISE, TINY
from tests.support.processes import (
    REPOSITORY,
    clean_environment,
    family,
    kill_family,
    wait_until,
    wait_until_gone,
)
from tests.web.samples import (
    column,
    long_table,
    read_table,
    small_curves,
    two_channel_trial,
    with_peaks,
)

pytestmark = pytest.mark.slow

STORED = Path(__file__).parent / "stored"
STUDY = REPOSITORY.parent / "shared/recordings/study"
QUICK = ["--spec", json.dumps({"sampling": TINY})]


@pytest.fixture(autouse=True)
def knee(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("knee.csv").write_bytes(long_table(with_peaks(small_curves())))
    handler = signal.getsignal(signal.SIGTERM)
    yield
    signal.signal(signal.SIGTERM, handler)


def start(*words, **streams):
    """The settings name a database that must not be touched, and temporary files stay in view."""
    Path("scratch").mkdir(exist_ok=True)
    environment = clean_environment(database_url="sqlite:///lab.db", worker_processes=2)
    environment["TMPDIR"] = str(Path("scratch").absolute())
    return subprocess.Popen([*PHASEWISE, "align", *words], env=environment, text=True, **streams)


def align(*words):
    process = start(*words, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    printed, told = process.communicate(timeout=120)
    assert process.returncode == 0, told
    return printed, told


def contents(folder):
    return {
        str(f.relative_to(folder)): f.read_bytes() for f in Path(folder).rglob("*") if f.is_file()
    }


def test_a_folder_with_another_signal_then_a_new_patient_without_a_server(capsys):
    Path("signal.py").write_text("raise SystemExit('a file of the user was imported')")
    Path("trials").mkdir()
    for curve in small_curves():
        Path(f"trials/{curve.id}.mot").write_bytes(two_channel_trial(curve))
    printed, told = align(
        "trials", "--out", "first", "--signal", "knee", "--apply-signal", "moment", *QUICK
    )
    assert "Read 6 curves" in told
    assert told.index("100%") < told.index("Writing the tables")
    assert printed.startswith("The alignment did not converge.")
    first = contents("first")
    np.testing.assert_allclose(column(first["applied.csv"]), 2 * column(first["aligned.csv"]))
    assert b'id="applied"' in first["report.html"]

    Path("patient.csv").write_bytes(long_table(small_curves(5)[:1]))
    assert main(["align", "patient.csv", "--out", "second", "--reference", "first", *QUICK]) == 0
    assert "compared with the reference's curves" in capsys.readouterr().out
    second = contents("second")
    assert json.loads(second["job.json"])["reference_job_id"] == json.loads(first["job.json"])["id"]
    assert len(read_table(second["aligned.csv"])) == 101
    assert contents("first") == first
    assert not Path("lab.db").exists()
    assert not list(Path("scratch").glob("phasewise-*"))


def test_a_folder_of_the_first_release_is_a_reference_and_may_be_replaced(capsys):
    """The release wrote it from the simulated hops beside it. Its larger files are left out."""
    shutil.copytree(STORED / "0.1.0", "old")
    old = contents("old")
    words = ["align", str(STORED / "0.1.0-hops.csv"), *QUICK]
    assert main([*words, "--out", "new", "--reference", "old"]) == 0
    assert contents("old") == old
    new = contents("new")
    assert json.loads(new["job.json"]).keys() >= json.loads(old["job.json"]).keys()
    for name in (name for name in old if name.endswith(".csv")):
        assert new[name].startswith(old[name].splitlines()[0])
    before, after = (column(each["aligned.csv"]) for each in (old, new))
    assert np.std(after - before) < 0.05 * np.std(before)

    Path("old/phasewise.db").write_bytes(old["phasewise.db"][:5000])
    assert main([*words, "--out", "new", "--reference", "old"]) == 1
    assert "damaged" in capsys.readouterr().err
    assert contents("new") == new
    layout.check(Path("old"))
    for name in ("peaks.csv", "aligned.pdf", "effects.png"):
        Path("old", name).write_text("my own, from before the command wrote one")
        assert main([*words, "--out", "old"]) == 1
        assert f"{name} would be overwritten" in capsys.readouterr().err
        Path("old", name).unlink()


@pytest.mark.parametrize(("how", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_no_process_outlives_an_interrupted_run(how, status):
    with Path("told").open("w") as told:
        spec = json.dumps({"sampling": ENDLESS | {"chains": 2}})
        process = start("knee.csv", "--out", "out", "--spec", spec, stderr=told)
    try:
        wait_until(
            lambda: process.poll() or "s left" in Path("told").read_text(), "the job to start"
        )
        members = family(process.pid)
        assert len(members) == 2, Path("told").read_text()
        process.send_signal(how)
        assert process.wait(60) == status
        wait_until_gone(members)
    finally:
        kill_family(process)
    assert not Path("out").exists()


def test_with_a_server_the_tables_are_its_own_and_old_results_are_replaced(server, capsys):
    words = ["align", "knee.csv", "--out", "out", "--url", server.url, *QUICK]
    chosen = ["--templates", "shared", "--seed", "7", "--landmark-tolerance", "0.05"]
    assert main([*words, *chosen, "--figures", "svg"]) == 0
    written = contents("out")
    assert b"with a tolerance (SD) of 5% of the movement" in written["report.html"]
    job = json.loads(written["job.json"])
    assert (job["spec"]["model"]["templates"], job["spec"]["sampling"]["seed"]) == ("shared", 7)
    for name in ("aligned", "smoothed", "warps", "templates", "contrasts"):
        served = server.http.get(f"/v1/jobs/{job['id']}/{name}", params={"format": "csv"})
        assert written[f"{name}.csv"] == served.content
    assert main(["align", "knee.csv", "--out", "here", *QUICK, *chosen]) == 0
    here = contents("here")
    assert here.keys() - written.keys() == {"phasewise.db"}
    for name in (name for name in written if name.endswith((".csv", "summary.json"))):
        assert here[name] == written[name], name
    assert {"regions.csv", "draws.nc", "contrasts.svg", "traces.svg", "effects.svg"} <= set(written)

    Path("strangers.csv").write_bytes(long_table(small_curves()).replace(b"curve-001", b"stranger"))
    Path("out/notes.txt").write_text("mine")
    capsys.readouterr()
    assert main([*words, "--apply", "strangers.csv"]) == 1
    assert "'stranger'" in capsys.readouterr().err
    assert {name for name in written if not name.endswith(".svg")} | {"notes.txt"} == set(
        contents("out")
    )
    assert contents("out")["job.json"] != written["job.json"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["absent.csv"], "absent.csv: No such file"),
        (["short.csv"], "'lone'"),
        (["trial.mot"], "--signal"),
        (["knee.csv", "--spec", '{"sampling": {"drws": 5}}'], "sampling.drws"),
        (["knee.csv", "--spec", "{"], "--spec"),
        (["knee.csv", "--seed", "-1"], "sampling.seed"),
        (["knee.csv", "--rate", "fast"], "--rate"),
        (["knee.csv", "--terms", "group,speed"], "--terms"),
        (["knee.csv", "--control", "nobody"], "no level 'nobody'"),
        (["knee.csv", "--align-by", "elbow"], "--align-by"),
        (["knee.csv", "--method", "gibbs"], "gardella"),
        (["knee.csv", "--reference", "."], "holds no result"),
        (["knee.csv", "--reference", "unknown-id"], "reference_job_id"),
        (["knee.csv", "--out", "knee.csv/out"], "not a folder"),
        (["knee.csv", "--out", "."], "scores.csv would be overwritten"),
        (["scores.csv", "--out", "."], "scores.csv would be overwritten"),
    ],
)
@pytest.mark.parametrize("on_server", [False, True])
def test_a_failure_names_its_cause_and_writes_nothing(server, capsys, words, cause, on_server):
    Path("short.csv").write_text("curve,time,value\nlone,0,1\nlone,1,2\n")
    Path("trial.mot").write_bytes(two_channel_trial(small_curves()[0]))
    Path("scores.csv").write_text("my own")
    before = contents(".")
    assert main(["align", "--out", "out", *["--url", server.url] * on_server, *words]) == 1
    assert (
        cause if on_server else cause.replace("reference_job_id", "no result")
    ) in capsys.readouterr().err
    assert contents(".") == before


def test_a_level_that_the_server_would_refuse_is_refused_before_the_fit(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["align", "knee.csv", "--out", "out", "--level", "0.9999999", *QUICK])
    assert "at most 0.999999" in capsys.readouterr().err


def test_a_missing_key_is_explained(locked_server, capsys):
    assert main(["align", "knee.csv", "--out", "out", "--url", locked_server[0].url]) == 1
    assert "PHASEWISE_API_KEY" in capsys.readouterr().err


def test_folders_keep_their_names_and_leave_out_results_and_hidden_files():
    for name in ("lab/a/1.mot", "lab/b/1.mot", "lab/.git/config", "lab/out/aligned.csv"):
        Path(name).parent.mkdir(parents=True)
        Path(name).write_text(name)
    found = gather_files([Path("lab")], [Path("lab/out/aligned.csv")])
    assert found == [(name, Path("lab", name).absolute()) for name in ("a/1.mot", "b/1.mot")]


@pytest.mark.skipif(not STUDY.exists(), reason="the public study is not beside the checkout")
def test_a_study_of_recordings_ends_in_paired_effects(capsys):
    signals = "HipAngles:X,KneeAngles:X,AnkleAngles:X"
    reading = ["--signals", signals, "--cut", "foot_strike", "--sides", "both"]
    labels = ["--path-pattern", "{subject}/{group}/*", "--control", "Straight"]
    assert main(["align", str(STUDY), *reading, *labels, "--out", "out", "--method=laplace"]) == 0
    printed, told = capsys.readouterr()
    written = contents("out")
    kept = [int(count) for count in re.findall(r"^  \S+: (\d+) kept", told, re.MULTILINE)]
    assert len(kept) == 6
    assert told.index("cut_cycles.png") < told.index("starting")
    assert written["cut_cycles.png"].startswith(b"\x89PNG")
    assert sum(kept) == len(read_table(written["signals/AnkleAngles_X/scores.csv"]))
    assert printed.startswith(written["findings.txt"].decode())
    tests = read_table(written["effects.csv"])
    assert {row["signal"] for row in tests} == {"", *signals.split(",")}
    # One of the six has no whole stride in a turn.
    assert {(row["level_a"], row["subjects"]) for row in tests} == {("Straight", "5")}
    assert {"peaks.csv", "components.csv", "workbook.xlsx", "report.html"} <= written.keys()
