"""What serves recordings and covariates must not get in the way of plain tables of curves."""

import io

import numpy as np
import pytest
from scipy.io import savemat

from service.reading.files import ReadOptions, read_files
from tests.reading.samples import codes, each, read
from tests.reading.study import walking

TIME = np.linspace(0, 1, 12)


def long(ids, time=TIME, value="value", **labels):
    rows = [
        [name, at, np.sin(36 * at) + i, *(own.format(i) for own in labels.values())]
        for i, name in enumerate(ids)
        for at in time
    ]
    return "\n".join(",".join(map(str, row)) for row in [["curve", "time", value, *labels], *rows])


def test_numbers_in_one_file_and_words_in_another_are_a_factor():
    reading = read({"a.csv": long("ab", dose="{}"), "b.csv": long("cd", dose="high{}")})
    assert [own["dose"] for own in each(reading, "covariates")] == ["0", "1", "high0", "high1"]


def test_covariates_that_were_not_asked_for_refuse_nothing():
    many = [{f"{letter}{n}x": "{}" for n in range(40)} for letter in "pq"]
    odd = {"hash": "{}e200", "note": "x" * 300 + "{}", "a:b": "{}", "incomplete": "no"}
    reading = read({"a.csv": long("ab", **odd, **many[0]), "b.csv": long("cd", **many[1])})
    assert len({name for own in each(reading, "covariates") for name in own}) == 50
    assert "50 covariates" in walking.warning(reading, "unused_labels")
    changing = long("ab", incomplete="0").replace(",0\n", ",1\n", 3)
    assert codes(read({"a.csv": changing})) == ["doubtful_labels"]


def test_curves_are_not_taken_for_events():
    files = {f"{n}.csv": long([n], value="knee", type="x") for n in ("prevention", "event_2")}
    assert each(read(files), "id") == ["prevention", "event_2"]
    controls = walking.table({"HC1": TIME, "HC2": TIME**2})
    assert len(read({"a.csv": controls, "b.csv": controls}, layout="wide").curves) == 4


def test_named_curves_of_many_cycles_get_no_question():
    time = np.linspace(0, 1, 400)
    wide = walking.table({"time": time, "S1": np.sin(36 * time), "S2": np.cos(36 * time)})
    for text in (long("ab", time), wide):
        assert codes(read({"tremor.csv": text})) == ["uncut_recording"]


@pytest.mark.parametrize("column", ["side,right", "channel,2"])
def test_a_manifest_may_describe_a_file_of_one_channel(column):
    title, cell = column.split(",")
    files = {"a.csv": walking.table({"time": TIME, "LKnee": TIME**2})}
    reading = read({**files, "manifest.csv": f"file,{title}\na.csv,{cell}\n"})
    assert reading.curves[0].values == pytest.approx(TIME**2)
    assert "'LKnee' was read" in walking.warning(reading, "doubtful_labels")


def test_a_stray_matrix_among_loose_recordings_is_left_out(tmp_path):
    (location := tmp_path / "walk.c3d").write_bytes(walking.c3d(walking.strikes(3)))
    savemat(matrix := io.BytesIO(), {"Y": np.outer([1, 2], TIME)})
    files = [("walk.c3d", location), ("results.mat", matrix.getvalue())]
    reading = read_files(files, ReadOptions(signal="LKneeAngles:X", cut="none"))
    assert (each(reading, "id"), codes(reading)) == (["walk"], ["no_data"])
