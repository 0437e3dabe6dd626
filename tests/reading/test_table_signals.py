"""Several signals, covariates and incomplete curves, in every layout."""

from pathlib import Path

import numpy as np
import pytest

from service.reading.context import Context
from service.reading.options import ReadLimits, ReadOptions
from service.reading.tables import layout
from service.reading.text.sheet import text_sheet
from tests.reading.samples import TIME, VALUES, as_bytes, codes, each, read, refusal

SHARED = Path(__file__).parents[3] / "shared"
TRIALS = {
    "S1": {"hip": VALUES[0], "knee": VALUES[1]},
    "S2": {"hip": VALUES[2], "knee": VALUES[3]},
    "S3": {"knee": VALUES[4]},
}
PAIRS = [(name, signal, v) for name, own in TRIALS.items() for signal, v in own.items()]
BLANK = [""] * len(TIME)


def signals(reading):
    return {
        curve.id: {name: own.values.tolist() for name, own in curve.signals.items()}
        for curve in reading.curves
    }


def columns(*headers):
    return [*headers, *zip(TIME, *(values for *_, values in PAIRS), strict=True)]


NAMES, SIGNALS = ([pair[i] for pair in PAIRS] for i in (0, 1))
LAYOUTS = {
    "long": [["curve", "time", "Hip (deg)", "Knee"]]
    + [
        [name, *row]
        for name, own in TRIALS.items()
        for row in zip(TIME, own.get("hip", BLANK), own["knee"], strict=True)
    ],
    "stacked": [["curve", "variable", "time", "value"]]
    + [[n, s, t, v] for n, s, values in PAIRS for t, v in zip(TIME, values, strict=True)],
    "stacked rows": [["curve", "signal", *TIME]] + [[n, s, *values] for n, s, values in PAIRS],
    "blocks of a row": [["curve", *(f"{s}_{t}" for s in ("hip", "knee") for t in TIME)]]
    + [[name, *own.get("hip", BLANK), *own["knee"]] for name, own in TRIALS.items()],
    "suffixes": columns(["time", *(f"{n}_{s}" for n, s, _ in PAIRS)]),
    "prefixes": columns(["time", *(f"{s.upper()} {n}" for n, s, _ in PAIRS)]),
    "names above": columns(["", "S1", "", "S2", "", "S3"], ["time", *SIGNALS]),
    "signals above": columns(["", *SIGNALS], ["time", *NAMES]),
    "signal row": columns(["time", *NAMES], ["signal", *SIGNALS]),
    "curve row": columns(["time", *SIGNALS], ["curve", *NAMES]),
}


@pytest.mark.parametrize("shape", LAYOUTS)
def test_signals_in_every_layout(shape):
    reading = read(LAYOUTS[shape], signals="hip, knee")
    assert list(signals(reading).items()) == list(TRIALS.items())
    assert (each(reading, "time"), codes(reading)) == ([TIME] * 3, ["missing_signals"])
    knees = read(LAYOUTS[shape], signal="knee")
    assert signals(knees) == {name: {"value": own["knee"]} for name, own in TRIALS.items()}
    assert refusal(LAYOUTS[shape], signals="hip,kne").field == "signals"


@pytest.mark.parametrize("shape", ["long", "stacked", "stacked rows", "blocks of a row"])
def test_the_question_says_that_several_signals_may_be_chosen(shape):
    error = refusal(LAYOUTS[shape])
    assert (error.field, len(error.choices)) == ("signal", 2)
    assert "`signals`" in str(error)


def test_part_of_a_signals_name_makes_no_curves():
    rows = [["time", "knee_angle", "knee_moment"], *zip(TIME, *VALUES[:2], strict=True)]
    assert refusal(rows, signal="knee").choices == ["knee_angle", "knee_moment"]


def test_stacked_signals_keep_their_units():
    header, *body = LAYOUTS["stacked"]
    rows = [[*header, "unit"], *([*row, {"hip": "°", "knee": "Nm"}[row[1]]] for row in body)]
    assert read(rows, signals="hip,knee").signal_units == {"hip": "deg", "knee": "Nm"}


def test_stacked_rows_that_cannot_be_matched_are_refused():
    rows = [["subject", "signal", *TIME]]
    rows += [["S1", signal, *VALUES[0]] for signal in ("hip", "knee", "knee")]
    assert refusal(rows, signals="hip,knee").field == "curve_column"


def described(cells, heading="speed"):
    body = LAYOUTS["long"][1:]
    of = dict(zip(TRIALS, cells, strict=True))
    long = [["curve", "time", "knee", heading], *([r[0], r[1], r[3], of[r[0]]] for r in body)]
    by_row = [["curve", heading, *TIME], *([n, of[n], *own["knee"]] for n, own in TRIALS.items())]
    wide = [["time", *TRIALS], [heading, *cells]]
    wide += zip(TIME, *(own["knee"] for own in TRIALS.values()), strict=True)
    return long, by_row, wide


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ([1.5, "", 2], [1.5, None, 2.0]),
        ([1.5, "NA", -999], [1.5, None, None]),
        (["fast", "slow", "fast"], ["fast", "slow", "fast"]),
        (["none", "rigid", "NA"], ["none", "rigid", None]),
        (["007", "010", "007"], ["007", "010", "007"]),
        ([3, 3, 3], [3.0] * 3),
    ],
)
def test_covariates_are_numbers_or_factors(cells, expected):
    for rows in described(cells, "Pace (m/s)"):
        reading = read(rows, covariate_columns="pace", missing="-999")
        assert [own.get("pace") for own in each(reading, "covariates")] == expected
        assert (each(reading, "values")[2], codes(reading)) == (VALUES[4], [])


def test_a_mistyped_number_does_not_make_a_factor_in_silence():
    for rows in described([1.5, "1.4x", 2])[:2]:
        assert codes(read(rows, covariate_columns="speed")) == ["doubtful_labels"]
        assert "doubtful_labels" in codes(read(rows))


def test_a_covariate_must_exist_and_hold_throughout_a_curve():
    long, *_ = tables = described([1.5, 1.7, 2])
    assert {refusal(own, covariate_columns="sped").field for own in tables} == {"covariate_columns"}
    long[5][3] = "NA"
    assert read(long, covariate_columns="speed").curves[0].covariates == {"speed": 1.5}
    long[5][3] = 1.6
    error = refusal(long, covariate_columns="speed")
    assert (error.field, error.row) == ("covariate_columns", 6)


def test_covariate_names_suit_the_terms_of_effects():
    long, *_ = described("aab", "shoe: type")
    assert each(read(long), "covariates")[2] == {"shoe_type": "b"}
    long, *_ = described("aab", "group")
    assert each(read(long, covariate_columns="group"), "covariates")[2] == {"group_2": "b"}


def test_incomplete_curves():
    for rows in described(["End", "", "both"], "incomplete"):
        assert each(read(rows), "incomplete") == ["end", None, "both"]
    for rows in described(["yes", "no", "start"], "incomplete"):
        assert codes(read(rows)) == ["doubtful_labels"]


@pytest.mark.parametrize(
    ("clocks", "scale"),
    [
        (("Time (s)", "Time (s)"), 1),
        (("X[s]", "X[s].1"), 1),
        (("t1", "t2"), 1),
        (("TimeEMG", "TimeKnee"), 1),
        (("Time", "Timestamp"), 1),
        (("EMG time", "Mocap time"), 1),
        (("Zeit [s]", "Zeit [ms]"), 1000),
    ],
)
def test_each_signal_runs_on_its_own_clock(clocks, scale):
    rows = [[clocks[0], "emg", clocks[1], "hip", "knee"]]
    for i, (t, emg) in enumerate(zip(TIME, VALUES[0], strict=True)):
        rows.append([t, emg, *([2 * t * scale, 1, VALUES[1][i]] if i < 6 else [""] * 3)])
    reading = read(rows, signal="knee")
    assert (each(reading, "values"), codes(reading)) == ([VALUES[1][:6]], [])
    assert reading.curves[0].time == pytest.approx(TIME[::2])
    (curve,) = read(rows, signals="emg,knee").curves
    assert curve.signals["knee"].time == pytest.approx(TIME[::2])


def recording(content, **options):
    context = Context(ReadOptions(**options), ReadLimits())
    return layout.read(text_sheet("walk.csv", as_bytes(content), context, None), context)


@pytest.mark.parametrize("header", [[], [["time", "a", "b", "c", "d", "e"]]])
def test_a_table_to_be_cut_is_one_recording(header):
    found = recording([*header, *zip(TIME, *VALUES, strict=True)], cut="auto")
    assert [found.samples(i).values.tolist() for i in range(len(found.channels))] == VALUES
    assert found.samples(4).time.tolist() == TIME


def test_a_channel_that_is_not_asked_for_is_not_parsed():
    rows = [["time", "hip", "knee"], *map(list, zip(TIME, *VALUES[:2], strict=True))]
    rows[3][1] = "oops"
    assert each(read(rows, signal="knee"), "values") == [VALUES[1]]


@pytest.mark.slow
@pytest.mark.skipif(not SHARED.is_dir(), reason="The public data sets are not here.")
def test_public_signals_equal_an_independent_reading():
    path = SHARED / "signals" / "schreiber2019_walk_joints.csv"
    truth = np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")
    reading = read(path.read_bytes(), signals="hip,knee,ankle", covariate_columns="speed,age")
    assert len(reading.curves) == 72
    for curve in reading.curves:
        own = truth[truth["curve"] == curve.id]
        assert curve.covariates == {"speed": own["speed"][0], "age": own["age"][0]}
        for name in ("hip", "knee", "ankle"):
            assert np.array_equal(curve.signals[name].values, own[name], equal_nan=True)
