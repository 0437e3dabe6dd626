import math

import numpy as np
import pytest

from tests.reading import samples
from tests.reading.samples import TIME, VALUES, codes, each, read, refusal, text


@pytest.fixture(scope="module")
def c3d(tmp_path_factory):
    return samples.c3d_bytes(tmp_path_factory.mktemp("c3d"))


@pytest.mark.parametrize(
    ("signal", "degrees", "values", "unit"),
    [
        ("knee_angle_r", "yes", VALUES[0], "deg"),
        ("KNEE_ANGLE_R", "no", VALUES[0], "rad"),
        ("knee_angle_r_beta", "yes", VALUES[4], None),
        ("pelvis_tx", "yes", VALUES[3], "m"),
    ],
)
def test_opensim(signal, degrees, values, unit):
    reading = read({"walk.mot": text(samples.opensim_rows(degrees=degrees), "\t")}, signal=signal)
    assert (each(reading, "id"), each(reading, "time")) == (["walk"], [TIME])
    assert (each(reading, "values"), reading.value_unit, reading.time_unit) == ([values], unit, "s")


def test_opensim_with_spaces_or_lost_rows():
    assert each(read(text(samples.opensim_rows(), "   "), signal="pelvis_tx"), "values") == [
        VALUES[3]
    ]
    assert codes(read(samples.opensim_rows()[:-2], signal="pelvis_tx")) == ["row_count"]


@pytest.mark.parametrize("signal", [None, "knee_angle", "hip"])
def test_a_missing_or_unknown_signal_lists_the_choices(signal):
    error = refusal(samples.opensim_rows(), signal=signal)
    assert error.choices == ["pelvis_tx", "knee_angle_r_beta", "knee_angle_r"]
    assert error.field == "signal"
    assert all(choice in str(error) for choice in error.choices)


@pytest.mark.parametrize("signal", ["LKneeAngles:Y", "Ann:LKneeAngles:Y", "lkneeangles_y"])
def test_vicon_model_outputs(signal):
    reading = read(samples.vicon_rows(), signal=signal)
    assert (each(reading, "values"), reading.value_unit) == ([VALUES[1]], "deg")
    assert reading.curves[0].time == pytest.approx(np.add(TIME, 1))


def test_vicon_devices_have_sub_frames():
    reading = read(samples.vicon_rows(), signal="Plate 1 - Force:Fz")
    assert (each(reading, "values"), reading.value_unit) == ([VALUES[4]], "N")
    assert reading.curves[0].time == pytest.approx(1 + np.arange(12) / 200)


def test_vicon_never_guesses_a_component_or_a_subject():
    rows = samples.vicon_rows()
    assert refusal(rows, signal="LKneeAngles").choices == [f"LKneeAngles:{axis}" for axis in "XYZ"]
    assert refusal(rows, signal="Bob:LKneeAngles:X").field == "signal"
    pair = text(rows).replace("Ann:LHipAngles", "Bob:LKneeAngles")
    assert refusal(pair, signal="LKneeAngles:X").choices == [
        "Bob:LKneeAngles:X",
        "Ann:LKneeAngles:X",
    ]
    assert each(read(pair, signal="Bob:LKneeAngles:X"), "values") == [VALUES[2]]


def test_vicon_without_its_first_rows_is_a_plain_table():
    reading = read(samples.vicon_rows()[-15:], signal="LKneeAngles:Y")
    assert (each(reading, "values"), reading.time_unit) == ([VALUES[1]], "frame")


def test_hundreds_of_channels_are_all_named():
    rows = [["Trajectories"], [100], ["", "", *(c for n in range(99) for c in (f"M{n}", "", ""))]]
    error = refusal([*rows, ["Frame", "Sub Frame", *"XYZ" * 99], [1, 0]])
    assert len(error.choices) == 297
    assert "'M98'" in str(error)


def test_vicon_with_rearranged_columns_is_refused():
    rows = samples.vicon_rows()[-17:]
    rows[3:] = [row[::-1] for row in rows[3:]]
    assert refusal(rows, signal="LKneeAngles:X").field == "header_row"


def test_visual3d_trials_of_unequal_length():
    rows = samples.visual3d_rows()
    for row in rows[-3:]:
        row[3:] = ["", ""]
    reading = read(text(rows, "\t"), signal="Knee Angle:X")
    assert each(reading, "id") == ["walk 1", "walk 2"]
    assert each(reading, "values") == [VALUES[0], VALUES[2][:9]]


def test_visual3d_cycles_and_folders():
    rows = samples.visual3d_rows()
    rows[0][1:], rows[4][1:] = ["walk.c3d"] * 4, "XXXX"
    rows[3][3:] = ["PROCESSED"] * 2
    choices = refusal(rows).choices
    reading = read(rows, signal=choices[1])
    assert (each(reading, "id"), each(reading, "values")) == (["walk_1", "walk_2"], VALUES[2:4])


@pytest.mark.parametrize("lost", [[0, 0, 0], ["NULL"] * 3])
def test_qualisys_lost_markers_are_gaps(lost):
    rows = samples.qualisys_rows()
    rows[-4][2:] = lost
    reading = read(text(rows, "\t"), signal="knee:Y")
    assert math.isnan(reading.curves[0].values[8])
    assert (codes(reading), reading.value_unit) == (["gaps"], "mm")


@pytest.mark.parametrize(("names", "first_column"), [(0, 0), (0, 2), (1, 2)])
def test_qualisys_without_names_or_times(names, first_column):
    rows = samples.qualisys_rows()
    rows[6:] = [row[first_column:] for row in rows[7 - names :]]
    reading = read(text(rows, "\t"), signal="knee:Y")
    assert (each(reading, "time"), each(reading, "values")) == ([TIME], [VALUES[1]])


def test_qualisys_force_plate():
    rows = [["NO_OF_SAMPLES", 12], ["FREQUENCY", 100], ["DATA_INCLUDED", "Force"]]
    rows += [["FORCE_PLATE_OFFSET_X", 0.5], [], ["SAMPLE", "TIME", "Force_X", "Force_Y", "Force_Z"]]
    reading = read(rows + samples.qualisys_rows()[7:], signal="Force_Z")
    assert (each(reading, "values"), reading.value_unit) == ([VALUES[2]], "N")


def test_c3d_agrees_with_the_same_trial_as_csv(c3d):
    reading = read({"a.c3d": c3d, "b.csv": samples.vicon_rows()}, signal="LKneeAngles:X")
    binary, exported = reading.curves
    assert binary.values == pytest.approx(VALUES[0], abs=1e-5)
    assert binary.time == pytest.approx(exported.time)
    assert reading.value_unit == "deg"


def test_c3d_analogs_and_lost_markers(c3d):
    (force,) = read({"a.c3d": c3d}, signal="Force.Fz1").curves
    assert force.values == pytest.approx(VALUES[3] + VALUES[4], abs=1e-5)
    assert force.time == pytest.approx(1 + np.arange(24) / 200)
    marker = read({"a.c3d": c3d}, signal="LKNE:X")
    assert (codes(marker), marker.value_unit) == (["gaps"], "mm")


@pytest.mark.parametrize("kept", [100, 1100, -400])
def test_a_c3d_that_is_cut_short_is_refused(c3d, kept):
    assert "cut short" in str(refusal({"a.c3d": c3d[:kept]}, signal="LKNE:X"))
