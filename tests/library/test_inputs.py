"""Every form that `phasewise.align` takes gives the curves that were meant."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import phasewise
from phasewise.inputs.data import load
from phasewise.inputs.files import gather_files
from phasewise.inputs.labels import Labels

MATRIX = np.random.default_rng(0).normal(size=(12, 9))
TIME = np.linspace(0, 0.8, 9)
IDS = [f"{row:03}" for row in range(12)]
LONG = {
    "curve": np.repeat(IDS, 9).tolist(),
    "arm": np.repeat(["a, b", 'é"'], 54).tolist(),
    "time": np.tile(TIME, 12),
    "value": MATRIX.ravel(),
}


def read(source, time=None, options=None, **labels):
    return load(source, time, Labels(**labels), None, options or {})


def values(data, signal="value"):
    return np.array([curve.only(signal).values for curve in data.curves])


@pytest.mark.parametrize(
    "form", [np.array, np.ndarray.tolist, list, pd.DataFrame, pl.DataFrame, np.asfortranarray]
)
def test_a_matrix_has_a_row_for_each_curve_and_ids_that_sort_as_the_rows(form):
    data = read(form(MATRIX))
    np.testing.assert_array_equal(values(data), MATRIX)
    ids = [curve.id for curve in data.curves]
    assert ids == sorted(set(ids))


def test_unequal_arrays_with_gaps_keep_their_times_and_are_copied():
    rows = [np.ma.masked_equal([1, 2, 9, 4, 5], 9), [1.0, None, 3, 4, 5, 6], np.arange(7.0)]
    curves = read(rows, options={"rate": 100}).curves
    rows[2][0] = 99
    assert [np.flatnonzero(np.isnan(c.values)).tolist() for c in curves] == [[2], [1], []]
    assert [c.duration for c in curves] == [0.04, 0.05, 0.06]
    assert curves[2].values[0] == 0


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pl.LazyFrame])
def test_a_long_table_keeps_every_digit_and_letter(frame):
    data = read(frame(LONG), groups="arm")
    np.testing.assert_array_equal(values(data), MATRIX)
    assert [(c.id, c.group) for c in data.curves[5:7]] == [("005", "a, b"), ("006", 'é"')]


def test_an_index_of_times_or_ids_is_kept():
    names = [f"trial {letter}" for letter in "abcdefghijkl"]
    for table in (pd.DataFrame(MATRIX.T, TIME, names), pd.DataFrame(MATRIX, names, TIME)):
        data = read(table)
        np.testing.assert_array_equal(values(data), MATRIX)
        np.testing.assert_array_equal(data.curves[0].time, TIME)
        assert [curve.id for curve in data.curves] == names


def test_several_signals_from_a_dict_an_array_or_a_table():
    stacked = np.stack([MATRIX, 2 * MATRIX], axis=-1)
    table = pd.DataFrame(LONG).assign(knee=2 * MATRIX.ravel()).rename(columns={"value": "hip"})
    for source in ({"hip": MATRIX, "knee": 2 * MATRIX, "unwanted": MATRIX}, stacked, table):
        data = read(source, options={"signals": ["hip", "knee"]})
        assert list(data.curves[0].signals) == ["hip", "knee"]
        np.testing.assert_array_equal(values(data, "knee"), 2 * MATRIX)


def test_numbers_as_column_names_are_times_and_never_a_curve():
    data = read(pd.DataFrame(MATRIX, columns=TIME), options={"layout": "rows"})
    np.testing.assert_array_equal(values(data), MATRIX)
    np.testing.assert_array_equal(data.curves[0].time, TIME)


def test_a_table_for_each_trial_keeps_its_clock_and_names():
    trials = [pl.DataFrame({"time": TIME, "hip": row, "knee": 2 * row}) for row in MATRIX]
    data = read(trials, options={"signals": "knee,hip"}, ids=IDS)
    np.testing.assert_array_equal(values(data, "knee"), 2 * MATRIX)
    assert (data.curves[11].id, data.curves[11].duration) == ("011", 0.8)


def test_missing_cells_categories_and_durations_of_pandas():
    table = pd.DataFrame(LONG).astype({"arm": "category", "value": "Float64"})
    table["time"] = pd.to_timedelta(table["time"], unit="s")
    table.loc[3, "value"] = pd.NA
    first = read(table.set_index(["curve", "time"]), groups="arm").curves[0]
    assert (first.group, np.flatnonzero(np.isnan(first.values)).tolist()) == ("a, b", [3])
    np.testing.assert_allclose(first.time, TIME)


def test_a_matrix_with_a_column_for_each_curve_is_doubted():
    waves = np.sin(6 * np.linspace(0, 1, 101) + MATRIX[:, :1])
    assert [notice.code for notice in read(waves.T).warnings] == ["transposed"]
    assert read(waves).warnings == read(MATRIX).warnings == []


def test_a_signal_may_have_its_own_clock_and_unit_and_be_absent():
    fast = np.linspace(0, 0.8, 17)
    signals = {"knee": MATRIX, "emg": [None, *[fast**2] * 11]}
    data = read(signals, {"knee": TIME, "emg": fast}, {"value_unit": {"knee": "deg"}})
    assert list(data.curves[0].signals) == ["knee"]
    np.testing.assert_allclose(data.curves[1].only("emg").at(np.array([0.5])), 0.16)
    assert data.signal_units == {"knee": "deg", "emg": None}
    assert [notice.code for notice in data.warnings] == ["missing_signals"]


def test_labels_go_by_position_or_by_id():
    curves = read(
        MATRIX[:3],
        TIME,
        ids=["a", "b", "c"],
        groups=np.array([1.0, 1.0, 2.0]),
        subjects=pd.Series(["s1", pd.NA, "s2"], dtype="string"),
        covariates=pl.DataFrame({"speed": [1, 2, None], "visit": ["pre", "post", "pre"]}),
        landmarks={"peak": [0.2, np.nan, 0.4]},
        incomplete={"b": "end"},
    ).curves
    assert [(c.group, c.subject, c.incomplete, c.landmarks) for c in curves] == [
        ("1", "s1", None, {"peak": 0.2}),
        ("1", None, "end", {}),
        ("2", "s2", None, {"peak": 0.4}),
    ]
    assert [c.covariates for c in curves[1:]] == [{"speed": 2, "visit": "post"}, {"visit": "pre"}]


def test_a_path_pattern_sees_folders_that_all_files_share(tmp_path):
    (tmp_path / "s01/walk").mkdir(parents=True)
    (tmp_path / "s01/walk/1.mot").write_text("")
    for given in (tmp_path, tmp_path / "*/*/*.mot"):
        assert list(dict(gather_files([given]))) == ["1.mot"]
    assert list(dict(gather_files([tmp_path], pattern="{subject}/{group}/*"))) == ["s01/walk/1.mot"]


@pytest.mark.parametrize(
    ("source", "arguments", "cause"),
    [
        (MATRIX[0], {}, "a single number"),
        ([], {}, "no curves"),
        (5, {}, "cannot be the data"),
        (MATRIX + 1j, {}, "real numbers"),
        (MATRIX.T, {"groups": IDS}, "transpose"),
        (MATRIX, {"groups": "arm"}, "a value for each curve"),
        (MATRIX, {"groups": [None, *IDS[1:]]}, "no value for 'curve_01'"),
        (MATRIX, {"subjects": {"nobody": 1}}, "no curve 'nobody'"),
        (MATRIX, {"ids": ["a"] * 12}, "used by 12 curves"),
        (MATRIX, {"time": TIME[1:]}, "time has 8 entries"),
        (MATRIX, {"landmarks": {"peak": [0.4] * 12}}, "sample numbers"),
        (MATRIX, {"incomplete": [True] * 12}, '"start", "end"'),
        (MATRIX, {"group": IDS}, "Did you mean `groups`"),
        (MATRIX, {"cut": "auto"}, "for files and tables"),
        (MATRIX, {"sampling": {"drws": 5}}, "sampling.drws"),
        (MATRIX, {"seed": -1}, "sampling.seed"),
        (MATRIX, {"reference": "."}, "holds no result"),
        ({"a": MATRIX, "b": MATRIX[1:]}, {}, "different numbers of curves"),
        ({"a": MATRIX, "b": MATRIX[:, 1:]}, {}, "differ in length"),
        (np.stack([MATRIX] * 2, axis=1), {}, "more signals"),
        ({"trial": pd.DataFrame(LONG)}, {}, "give a list"),
        (pd.DataFrame(LONG), {"groups": LONG["arm"]}, "name of the column"),
    ],
)
def test_a_refusal_names_its_cause(source, arguments, cause):
    with pytest.raises(phasewise.InputError, match=cause):
        phasewise.align(source, processes=1, progress=False, **arguments)
