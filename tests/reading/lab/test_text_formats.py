"""TRC, ANC, Motive and OpenSim's vectors, and the events in other exports."""

import os
import random

import numpy as np
import pytest

from service.reading.context import Context
from service.reading.files import ReadError, ReadLimits, ReadOptions
from service.reading.lab.formats import read_text
from service.reading.text.sheet import Sheet
from tests.reading import samples
from tests.reading.samples import TIME, VALUES, codes, each, read, refusal, text


def trc_rows():
    return [
        ["PathFileType", 4, "(X/Y/Z)", "hop.trc"],
        ["DataRate", "CameraRate", "NumFrames", "NumMarkers", "Units"],
        [100.0, 100.0, 12, 2, "mm"],
        ["Frame#", "Time", "Heel", "", "", "Toe", "", "", ""],
        ["", "", "X1", "Y1", "Z1", "X2", "Y2", "Z2"],
        [],
        *map(list, zip(range(1, 13), TIME, *VALUES, VALUES[0], strict=True)),
    ]


def anc_rows():
    return [
        ["File_Type:", "Analog R/C ASCII", "Generation#:", 2],
        *(["BitDepth:", 12, "PreciseRate:", 100.0], [], []),
        *(["Name", "fx", "fz", ""], ["Rate", 100, 100], ["Range", 10000, 10000]),
        *map(list, zip(TIME, VALUES[3], VALUES[4], strict=True)),
    ]


def motive_rows():
    settings = ["Format Version", "1.23", "Take Name", "hop", "Rotation Type", "XYZ"]
    return [
        [*settings, "Total Exported Frames", 12, "Length Units", "Meters"],
        [],
        ["", "Type", "Rigid Body", "Rigid Body", "Rigid Body", "Rigid Body Marker", "Marker"],
        ["", "Name", "Leg", "Leg", "Leg", "Leg:Toe", "Leg:Toe"],
        ["", "ID", 1, 1, 1, 2, 2],
        ["", "", "Rotation", "Position", "Mean Marker Error", "Position", "Position"],
        ["Frame", "Time (Seconds)", "Y", "Y", "", "Y", "Y"],
        *map(list, zip(range(12), TIME, *VALUES, strict=True)),
    ]


def vector_rows(kind="Vec3", size=3, cell="{}"):
    cells = [cell.format(",".join(map(str, own))) for own in zip(*VALUES[-size:], strict=True)]
    body = [[time, own, own] for time, own in zip(TIME, cells, strict=True)]
    return [[f"DataType={kind}"], ["endheader"], ["time", "heel", "toe"], *body]


FORMATS = [(trc_rows(), "Toe:Y", "mm"), (anc_rows(), "fz", "counts"), (motive_rows(), "Toe:Y", "m")]


@pytest.mark.parametrize(("rows", "signal", "unit"), FORMATS)
@pytest.mark.parametrize(
    ("marks", "end", "encoding", "case"),
    [
        ("\t.", "\n", "utf-8", str),
        (",.", "\r\n", "utf-8-sig", str.upper),
        (";,", "\r", "utf-16", str.lower),
        ("\t,", "\t\r\n", "cp1252", str),
    ],
)
def test_however_it_was_saved(rows, signal, unit, marks, end, encoding, case):
    reading = read({"hop.txt": case(text(rows, *marks, end)).encode(encoding)}, signal=signal)
    assert (each(reading, "values"), each(reading, "time")) == ([VALUES[4]], [TIME])
    assert (reading.value_unit, reading.time_unit, codes(reading)) == (unit, "s", [])


@pytest.mark.parametrize("lost", [[""] * 3, [0] * 3, ["NaN"] * 3])
def test_trc_with_lost_and_unnamed_markers(lost):
    rows = trc_rows()
    rows[8][2:5] = lost
    rows[9] += [7, 8, 9]
    (heel,), (toe,) = (read(text(rows, "\t"), signal=f"{n}:Y").curves for n in ("Heel", "Toe"))
    np.testing.assert_array_equal(heel.values, [*VALUES[1][:2], np.nan, *VALUES[1][3:]])
    assert toe.values.tolist() == VALUES[4]


def test_trc_with_spaces_is_read_only_where_nothing_is_missing():
    rows = trc_rows()
    assert each(read(text(rows, " "), signal="Toe:Y"), "values") == [VALUES[4]]
    rows[8][2:5] = [""] * 3
    assert "tabs" in str(refusal(text(rows, " "), signal="Heel:Y"))


def test_trc_times_that_are_rounded_too_far_come_from_the_frames():
    rows = trc_rows()
    for row in rows[6:]:
        row[1] = round(row[1], 1)
    assert read(rows, signal="Toe:Y").curves[0].time == pytest.approx(TIME)


def test_motive_tells_rotations_positions_and_solved_markers_apart():
    choices = refusal(motive_rows()).choices
    assert choices[:3] == ["Leg:RY", "Leg:Y", "Leg:Mean Marker Error"]
    readings = [read(motive_rows(), signal=name) for name in choices]
    assert [reading.curves[0].values.tolist() for reading in readings] == VALUES
    assert [reading.value_unit for reading in readings] == ["deg", "m", None, "m", "m"]


@pytest.mark.parametrize(
    ("rows", "delimiter", "signal"),
    [
        (vector_rows(), "\t", "toe:Z"),
        (vector_rows(), ",", "toe:Z"),
        (vector_rows(cell='"{}"'), ",", "toe:Z"),
        (vector_rows(cell="~[{}]"), ";", "heel:Z"),
        (vector_rows("Quaternion", 4), "\t", "heel:Z"),
        (vector_rows("Vec2", 2), " ", "toe:2"),
    ],
)
def test_opensim_vectors(rows, delimiter, signal):
    reading = read(text(rows, delimiter), signal=signal)
    assert (each(reading, "values"), each(reading, "time")) == ([VALUES[4]], [TIME])


def test_an_opensim_vector_that_lacks_a_component_is_refused():
    rows = vector_rows()
    rows[5][1] = "1.5,2.5"
    assert refusal(text(rows, "\t"), signal="toe:X").row == 6


@pytest.mark.parametrize("row", [-1, -5])
def test_opensim_may_repeat_a_time(row):
    rows = [own for own in samples.opensim_rows() if own != ["nRows=12"]]
    rows.insert(row, [*rows[row][:-1], 99.5])
    reading = read(rows, signal="knee_angle_r")
    assert (each(reading, "values"), codes(reading)) == ([VALUES[0]], ["repeated_time"])


def test_opensim_with_a_clock_that_is_too_coarse_is_refused():
    rows = samples.opensim_rows()
    for row in rows[-12:]:
        row[0] = round(row[0], 1)
    assert refusal(rows, signal="knee_angle_r").field == "time"


def test_qualisys_force_without_column_names():
    rows = [["NO_OF_SAMPLES", 12], ["FREQUENCY", 100], ["DATA_INCLUDED", "Force"]]
    reading = read(rows + [[1, 2, z, 4, 5, 6, 7, 8, 0] for z in VALUES[0]], signal="Force_Z")
    assert (each(reading, "values"), each(reading, "time")) == ([VALUES[0]], [TIME])


def test_vicon_devices_without_sub_frames():
    rows = samples.vicon_rows()[5:22]
    rows[2:] = [[row[0], *row[2:]] for row in rows[2:]]
    del rows[5]
    (curve,) = read(rows, signal="Plate 1 - Force:Fz").curves
    assert curve.values.tolist() == VALUES[4][1:]
    assert curve.time == pytest.approx(1 + np.arange(1, 12) / 200)


def test_events_of_vicon_and_qualisys():
    def events(rows):
        sheet = Sheet("a.csv", text(rows).encode(), ",")
        return read_text(sheet, Context(ReadOptions(), ReadLimits())).events

    rows = samples.vicon_rows()
    rows[4:4] = [["Ann", "Right", "Foot Off", 2.0 + n, ""] for n in range(30)]
    assert events(rows)[::30] == [(1.02, "Foot Strike", "Left"), (31, "Foot Off", "Right")]
    rows = samples.qualisys_rows()
    rows.insert(5, ["EVENT", "LHS", 4, 0.03])
    assert events(rows) == [(0.03, "LHS", "")]


def test_visual3d_gives_several_signals():
    reading = read(samples.visual3d_rows(), signals="Knee Angle:X,Knee Angle:Y")
    found = [own.values.tolist() for curve in reading.curves for own in curve.signals.values()]
    assert (each(reading, "id"), found) == (["walk 1", "walk 2"], VALUES[:4])


@pytest.mark.parametrize(
    ("rows", "signal"), [*(own[:2] for own in FORMATS), (vector_rows(), "toe:Z")]
)
def test_edited_files_are_read_or_refused(rows, signal):
    """FUZZ_EXAMPLES makes the run longer."""
    generator, outcomes = random.Random(5), set()
    words = ["", "0", "-1", "1e999", "NaN", "x", '"', "1,2", "Frame", "Time", "Name", "X1"]
    for _ in range(int(os.environ.get("FUZZ_EXAMPLES", 40))):
        changed = [list(row) for row in rows]
        for row in generator.sample(changed, 2):
            at = generator.randint(0, len(row))
            row[at : at + generator.choice([0, 1, 9])] = generator.sample(
                words, generator.randint(0, 2)
            )
        try:
            read(
                text(changed[: generator.choice([3, 6, 99, 99])], generator.choice("\t,; ")),
                signal=signal,
            )
            outcomes.add("read")
        except ReadError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_trc_with_rearranged_columns_is_refused():
    rows = trc_rows()
    rows[6:] = [row[::-1] for row in rows[6:]]
    assert "frame number" in str(refusal(rows, signal="Toe:Y"))
