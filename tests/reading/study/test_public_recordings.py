"""Public recordings, against strides that are cut independently."""

import csv
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import find_peaks

from service.reading.files import ReadError, ReadOptions, read_files
from tests.reading.study.walking import spans, warning

FOLDER = Path(__file__).resolve().parents[4] / "shared" / "recordings"
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="../shared is absent")
WBDS, WBDS_EVENTS = "wbds2018_continuous.csv", "wbds2018_continuous_events.csv"


def read(*patterns, **options):
    paths = [path for pattern in patterns for path in sorted(FOLDER.glob(pattern))]
    return read_files(
        [(p.relative_to(FOLDER).as_posix(), p) for p in paths], ReadOptions(**options)
    )


def by_other_reader(path):
    """The points by name, the first frame, and the strikes of each side."""
    c3d = pytest.importorskip("c3d")
    with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
        reader = c3d.Reader(stream)
        frames = np.array([points for _, points, _ in reader.read_frames()])
    names = [name.strip() for name in reader.point_labels]
    points = dict(zip(names, frames.swapaxes(0, 1), strict=False))
    strikes = {"left": [], "right": []}
    if reader.get("EVENT:TIMES"):
        times = reader.get("EVENT:TIMES").float_array.reshape(-1, 2) @ [60, 1]
        texts = (reader.get(f"EVENT:{name}").string_array for name in ("LABELS", "CONTEXTS"))
        for time, label, side in sorted(zip(times, *texts, strict=True)):
            if label.strip() == "Foot Strike":
                strikes[side.strip().lower()].append(time)
    return points, int(reader.first_frame), strikes


def listed_strikes(side):
    rows = csv.DictReader((FOLDER / WBDS_EVENTS).read_text().splitlines())
    return np.array([float(r["time"]) for r in rows if (r["side"], r["event"]) == (side, "strike")])


def boundaries(reading, side=None):
    return np.unique(spans(reading, side))


@pytest.mark.slow
def test_the_study_gives_its_44_strides():
    signals = ["HipAngles:X", "KneeAngles:X", "AnkleAngles:X"]
    reading = read(
        "study/*/*/*",
        signals=",".join(signals),
        cut="foot_strike",
        sides="both",
        path_pattern="{subject}/{group}/*",
    )
    found = {curve.id: curve for curve in reading.curves}
    assert len(found) == 44
    for path in FOLDER.glob("study/*/*/*"):
        points, first, strikes = by_other_reader(path)
        for side, times in strikes.items():
            rows = np.round(100 * np.array(times)).astype(int) - (first - 1)
            for number in range(1, len(rows)):
                curve = found.pop(f"{path.stem}_{side}_{number}")
                assert (curve.subject, curve.group) == path.parts[-3:-1]
                for name in signals:
                    own = points[side[0].upper() + name[:-2]][rows[number - 1] : rows[number] + 1]
                    np.testing.assert_allclose(curve.signals[name].values, own[:, 0], atol=1e-4)
    assert not found
    assert [own.code for own in reading.warnings] == ["no_cycles"]


def test_thresholds_on_a_split_belt():
    reading = read(WBDS, signal="knee", sides="both", cut="threshold")
    assert boundaries(reading, "left") == pytest.approx(listed_strikes("left"), abs=0.02)
    right = boundaries(reading, "right")
    assert (len(listed_strikes("left")), len(right)) == (17, 16)
    assert right[11] == pytest.approx(21.1, abs=0.1)
    assert np.delete(right, 11) - listed_strikes("right") == pytest.approx(0.025, abs=0.04)


def test_the_list_has_a_doubled_stride():
    reading = read(WBDS, WBDS_EVENTS, signal="knee", sides="both", cut="foot_strike")
    assert (len(spans(reading, "left")), len(spans(reading, "right"))) == (16, 13)
    assert "'W01_treadmill_right_11' (doubled" in warning(reading, "cycles_left_out")


def assert_whole_strides(found, marks):
    """`marks` has one time in each true stride."""
    lengths = np.diff(found).ravel()
    assert len(found) >= 0.95 * (len(marks) - 1)
    assert lengths == pytest.approx(np.median(np.diff(marks)), rel=0.15)


def test_auto_on_slow_walking():
    reading = read(WBDS, signal="knee", sides="both", cut="auto")
    assert_whole_strides(spans(reading, "left"), listed_strikes("left"))
    assert_whole_strides(spans(reading, "right"), np.sort([*listed_strikes("right"), 21.1]))


@pytest.mark.slow
def test_auto_on_a_treadmill():
    reading = read("treadmill_events.c3d", signal="KneeAngles:X", sides="both", cut="auto")
    for side, strikes in by_other_reader(FOLDER / "treadmill_events.c3d")[2].items():
        assert_whole_strides(spans(reading, side), strikes)
        assert boundaries(reading, side) == pytest.approx(strikes, abs=0.06)


def test_auto_on_video():
    reading = read("opencap_walking1.csv", signal="knee_angle", sides="both", cut="auto")
    rows = np.loadtxt(FOLDER / "opencap_walking1.csv", delimiter=",", skiprows=11)
    for side, column in (("right", 10), ("left", 17)):
        swings = find_peaks(rows[:, column], prominence=30)[0]
        assert_whole_strides(spans(reading, side), rows[swings, 0])


@pytest.mark.parametrize("name", ["walking_force.csv", "running_force_with_drift.csv"])
def test_each_contact_starts_at_the_foot_of_its_rise(name):
    force = np.loadtxt(FOLDER / name, delimiter=",", ndmin=2)[:, -1]
    swings = find_peaks(-force, prominence=600, distance=70)[0]
    curves = read(name, cut="threshold").curves
    assert len(curves) == len(swings) - 1 + (force[:50].min() < 50)
    for curve in curves:
        assert curve.values[0] - np.quantile(curve.values, 0.1) < 120
        assert curve.values[: len(curve.values) // 5].max() > 600
    with pytest.raises(ReadError, match="Set `cut`"):
        read(name)


@pytest.mark.parametrize("signal", ["Left+Right", "Left"])
def test_each_jump_ends_at_its_takeoff(signal):
    total = np.loadtxt(FOLDER / "several_jumps.csv", delimiter=",", skiprows=1).sum(axis=1)
    falls = np.flatnonzero(np.diff((total > 50).astype(int)) == -1)
    reading = read("several_jumps.csv", signal=signal, cut="threshold", cut_end="threshold")
    takeoffs = [fall for fall in falls if total[fall - 300 : fall].max() > 1500]
    assert len(takeoffs) == 4
    assert spans(reading)[:, 1] == pytest.approx(takeoffs, abs=10)
