"""Files as labs' software saved them, and small ones made to mislead, from ../shared."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from service.reading.context import Context
from service.reading.files import ReadLimits, ReadOptions
from service.reading.lab.c3d import reader
from tests.reading.samples import codes, each, read, refusal

SHARED = Path(__file__).resolve().parents[4] / "shared"
pytestmark = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is absent")


def real(name, **options):
    return read({name: (SHARED / "lab-files" / name).read_bytes()}, cut="none", **options)


@pytest.mark.parametrize(
    ("name", "signal", "first_row", "column", "unit"),
    [
        ("opensim_walk_ik.mot", "knee_angle_r", 11, 10, "deg"),
        ("opensim_run_inverse_dynamics.sto", "knee_angle_r_moment", 7, 10, "Nm"),
        ("opensim_comma_resaved.mot", "elbow_flexion", 11, 16, "deg"),
        ("opensim_run_forces.mot", "R_ground_force_vy", 7, 2, "N"),
        ("qualisys_3d_markers.tsv", "right_ankle:Z", 11, 7, "mm"),
        ("visual3d_left_knee_angles.txt", None, 5, 1, None),
    ],
)
def test_real_exports(name, signal, first_row, column, unit):
    lines = (SHARED / "lab-files" / name).read_text().replace(",", " ").splitlines()
    reading = real(name, signal=signal)
    assert reading.curves[0].values.tolist() == np.loadtxt(lines[first_row:])[:, column].tolist()
    assert reading.value_unit == unit


def test_real_vicon_csv_and_c3d_are_one_trial():
    (exported,) = real("vicon_nexus_model_outputs.csv", signal="LKneeAngles:X").curves
    (binary,) = real("vicon_pig_movement.c3d", signal="Test:LKneeAngles:X").curves
    assert binary.time == pytest.approx(exported.time, abs=1e-9)
    assert binary.values == pytest.approx(exported.values, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "curves", "groups"), [("nonan_walk_knee_raw", 99, 3), ("dorn2012_running_grf", 18, 4)]
)
def test_real_long_tables(name, curves, groups):
    path = SHARED / "data" / f"{name}.csv"
    reading = read(path.read_bytes())
    assert (len(reading.curves), len(set(each(reading, "group")))) == (curves, groups)
    expected = np.loadtxt(path, delimiter=",", skiprows=1, usecols=3)
    assert np.concatenate(each(reading, "values")).tolist() == expected.tolist()


def values(name, signal):
    return real(name, signal=signal).curves[0].values


def recording(name):
    content = (SHARED / "lab-files/c3d" / name).read_bytes()
    return reader.read(name, content, Context(ReadOptions(), ReadLimits()))


def test_real_c3d_values():
    assert values("c3d/evart.c3d", "RHEE:Z")[:3] == pytest.approx([186.5, 206.6, 226.7], abs=0.05)
    knee = recording("Vicon_analysis.c3d")
    lost = np.isnan(knee.samples([c.short for c in knee.channels].index("LKneeAngles:X")).values)
    assert (lost.sum(), len(lost)) == (317, 694)
    for name, peak in [("TYPE-2.C3D", 397.9), ("TYPE-4.C3D", 390.5)]:
        assert -values(f"c3d/{name}", "FZ1").min() == pytest.approx(peak, abs=0.05)
    assert np.median(values("c3d/shd01.c3d", "Fz")) == pytest.approx(694.9, abs=0.05)


@pytest.mark.parametrize(
    ("name", "first"),
    [
        *((f"{order}_int.c3d", (0.38, "RHS", "")) for order in ("pc", "dec", "sgi")),
        ("Vicon_analysis.c3d", (1.625, "foot strike", "Right")),
        ("Walk1.c3d", (34 / 60, "", "LHS")),
        ("Qualisys.c3d", (3.59, "LHS", "")),
    ],
)
def test_real_c3d_events(name, first):
    assert recording(name).events[0] == first


def test_one_trial_in_three_byte_orders():
    intel, *others = (recording(f"{order}_int.c3d") for order in ("pc", "dec", "sgi"))
    for other in others:
        assert other.channels == intel.channels
        for position in range(len(intel.channels)):
            # The three files differ by one step of their integers in places.
            assert_allclose(
                other.samples(position).values, intel.samples(position).values, atol=0.3
            )


@pytest.mark.parametrize("name", ["pc_int.c3d", "TYPE-2.C3D", "Kistler.c3d", "Qualisys.c3d"])
def test_the_c3d_package_agrees_on_every_channel(name):
    import c3d

    with (
        (SHARED / "lab-files/c3d" / name).open("rb") as file,
        warnings.catch_warnings(action="ignore"),
    ):
        _, points, analogs = zip(*c3d.Reader(file).read_frames(), strict=True)
    points = np.where(np.array(points)[..., 3:4] < 0, np.nan, np.array(points)[..., :3])
    theirs, ours = [*points.reshape(len(points), -1).T, *np.hstack(analogs)], recording(name)
    for position, expected in enumerate(theirs):
        assert_allclose(ours.samples(position).values, expected, rtol=1e-5, atol=1e-4)


def test_ezc3d_agrees_on_a_calibrated_plate():
    import ezc3d

    trial = ezc3d.c3d(str(SHARED / "lab-files/c3d/TYPE-4.C3D"), extract_forceplat_data=True)
    ours = [values("c3d/TYPE-4.C3D", f"F{axis}1") for axis in "XYZ"]
    theirs = trial["data"]["platform"][0]["force"]
    # ezc3d turns the force into the lab's axes, which keeps its size.
    assert_allclose(np.linalg.norm(ours, axis=0), np.linalg.norm(theirs, axis=0), rtol=1e-5)


@pytest.mark.parametrize(
    ("name", "signal", "first_row", "column"),
    [("cortex_analog.anc", "L Rectus", 11, 13), ("cortex_markers.trc", "R.Elbow:Y", 6, 9)],
)
def test_real_cortex_files(name, signal, first_row, column):
    lines = (SHARED / "lab-files" / name).read_text().splitlines()[first_row:]
    expected = [float(line.split("\t")[column] or "nan") for line in lines]
    assert_allclose(values(name, signal), expected)


def test_a_real_matlab_matrix():
    from scipy.io import loadmat

    expected = loadmat(SHARED / "lab-files/matlab_matrix.mat")["Y"]
    assert each(real("matlab_matrix.mat"), "values") == expected.tolist()


def misread(name):
    return {name: (SHARED / "misread" / name).read_bytes()}


@pytest.mark.parametrize(
    ("name", "signal", "expected"),
    [
        ("no_analog_rate.c3d", "HEEL:Z", range(30, 35)),
        ("analog_rate_not_multiple.c3d", "HEEL:Z", range(30, 35)),
        ("big_endian_sgi.c3d", "HEEL:Z", range(30, 35)),
        ("lost_marker_residual_65535.c3d", "HEEL:Z", [930, 931, np.nan, 933, 934]),
        ("negative_offset.c3d", "Fz", [0, 0, 200, 700, 200]),
        ("unsigned_offset.c3d", "Fz", [0, 0, 200, 700, 200]),
        ("type4_plate.c3d", "Fz", [0, 300, 720, 600, 0]),
        ("repeated_last_time.sto", None, range(10, 14)),
        ("vec3.sto", "heel:Y", [2.0, 2.4, 2.7, 2.2]),
        ("unnamed_markers.trc", "Heel:Y", [20, 24, 27, 22]),
        ("analog_header.anc", "fz", [30, 80, 60, 20, 10]),
        ("qualisys_force_no_header.tsv", "Force_Z", [700, 704, 707, 702]),
        ("motive.csv", "Toe:Y", [50, 54, 57, 52]),
    ],
)
def test_misleading_files(name, signal, expected):
    assert_allclose(read(misread(name), signal=signal).curves[0].values, expected, atol=1e-4)


def test_misleading_lengths_and_messages():
    for name, signal, length in [
        ("65540_frames_wrapped", "HEEL:Z", 65540),
        ("force_only_no_point_group", "Fz", 300),
    ]:
        assert (
            len(read(misread(f"{name}.c3d"), signal=signal, cut="none").curves[0].values) == length
        )
    assert codes(read(misread("repeated_last_time.sto"))) == ["repeated_time"]
    assert "no points or analog channels" in str(refusal(misread("rotations_only.c3d")))
    message = str(refusal(misread("frame_without_subframe.csv")))
    assert "time_column" in message and "rate" in message
