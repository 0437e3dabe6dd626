import io
import os
import tracemalloc
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from service.reading.context import Context
from service.reading.files import ReadError, ReadLimits, ReadOptions
from service.reading.lab.c3d import reader
from service.reading.lab.c3d.writer import Trial, to_c3d
from service.reading.recording import Event
from tests.reading.lab.c3d_files import DEC, HEEL, INTEL, SGI, c3d
from tests.reading.samples import codes, read, refusal

FORCE = np.array([0, 0, 200, 700, 200])
any_processor = pytest.mark.parametrize("processor", [INTEL, DEC, SGI])
any_storage = pytest.mark.parametrize("scale", [-1.0, 1.0])


def recording(content):
    return reader.read("a.c3d", content, Context(ReadOptions(), ReadLimits()))


def reading(content, signal="HEEL:Z"):
    return read({"a.c3d": content}, signal=signal)


def channel(content, signal="HEEL:Z"):
    found = recording(content)
    return found.samples([own.short for own in found.channels].index(signal))


@any_processor
@pytest.mark.parametrize(("scale", "factor"), [(-0.25, 1), (0.25, 0.25)])
def test_byte_orders_integers_and_floats(processor, scale, factor):
    stored = np.arange(-10, 10).reshape(5, 2, 2)
    settings = {"ANALOG__SCALE": [3.0, -0.5], "ANALOG__OFFSET": [0, -20], "ANALOG__GEN_SCALE": 2.0}
    content = c3d(HEEL, stored, processor=processor, scale=scale, span=(11, 15), **settings)
    heel, analog = channel(content), channel(content, "A2")
    assert (heel.values.tolist(), heel.unit) == ([factor * z for z in range(30, 35)], "mm")
    assert_array_equal(analog.values, -(stored[:, :, 1].ravel() + 20))
    assert_allclose(heel.time, np.arange(10, 15) / 100)
    assert_allclose(analog.time, np.arange(20, 30) / 200)
    assert_array_equal(analog.frames, np.repeat(heel.frames, 2))


@any_storage
@pytest.mark.parametrize(
    ("offset", "stated"),
    [(-20, None), (2048, "UNSIGNED"), (32800, "UNSIGNED"), (32800, None), (32767, None)],
)
def test_offsets_with_and_without_a_sign(scale, offset, stated):
    stored = (FORCE + offset).reshape(5, 1, 1)
    content = c3d(HEEL, stored, scale=scale, ANALOG__OFFSET=[offset], ANALOG__FORMAT=stated)
    assert_array_equal(channel(content, "A1").values, FORCE)


@any_storage
@pytest.mark.parametrize("lost", [[0, 0, 0, -1], [0, 0, 0, 65535], [5, 5, 5, -300], [0, 0, 0, 0]])
def test_a_lost_marker_is_missing(scale, lost):
    content = c3d([*HEEL[:2], lost, [13, 23, 33, 0x3F05], HEEL[4]], scale=scale)
    assert_array_equal(channel(content).values, [30, 31, np.nan, 33, 34])


def test_zero_is_a_value_for_a_force_or_a_point_that_passes_the_origin():
    force = c3d([[0, 0, 0, 0], *HEEL], POINT__FORCES=["HEEL"], POINT__FORCE_UNITS="N")
    assert (channel(force).values[0], channel(force).unit) == (0, "N")
    assert channel(c3d([[n, n, n, 0] for n in range(-2, 3)])).values[2] == 0


@pytest.mark.parametrize(("rate", "warned"), [(None, False), (0.0, False), (1650.0, True)])
def test_the_header_gives_the_samples_in_a_frame(rate, warned):
    content = c3d(HEEL, np.arange(85).reshape(5, 17, 1), ANALOG__RATE=rate)
    assert reading(content).curves[0].values.tolist() == [30, 31, 32, 33, 34]
    analog = reading(content, "A1")
    assert analog.curves[0].values.tolist() == list(range(85))
    assert ("doubtful_file" in codes(analog)) == warned


@pytest.mark.parametrize(
    ("last", "parameters"),
    [
        (4, {"TRIAL__ACTUAL_START_FIELD": [1, 0], "TRIAL__ACTUAL_END_FIELD": [4, 1]}),
        (65535, {"TRIAL__ACTUAL_START_FIELD": [1, 0], "TRIAL__ACTUAL_END_FIELD": [4, 1]}),
        (65535, {"POINT__LONG_FRAMES": 65540.0, "POINT__FRAMES": 65535}),
        (65535, {"POINT__FRAMES": 65540.0}),
        (65535, {"POINT__FRAMES": 65535}),
        (4, {}),
    ],
)
def test_long_files(last, parameters):
    heel = np.tile(HEEL, (13108, 1))
    content = c3d(heel, scale=1.0, span=(1, last), **parameters)
    assert_array_equal(channel(content).values, heel[:, 2])


def test_a_late_start_counts_and_the_fields_of_an_uncropped_trial_do_not():
    late = {"TRIAL__ACTUAL_START_FIELD": [65534, 0], "TRIAL__ACTUAL_END_FIELD": [2, 1]}
    assert_array_equal(channel(c3d(span=(65534, 2), **late)).frames, range(65534, 65539))
    stale = {"TRIAL__ACTUAL_START_FIELD": [1, 0], "TRIAL__ACTUAL_END_FIELD": [20, 0]}
    assert_array_equal(channel(c3d(span=(3, 7), **stale)).frames, range(3, 8))


def plate(kind, stored, wires, **more):
    wiring = {"FORCE_PLATFORM__TYPE": [kind], "FORCE_PLATFORM__CHANNEL": [wires]}
    return c3d(None, stored[:, None], FORCE_PLATFORM__USED=1, **wiring, **more)


def test_only_a_plate_of_type_4_is_calibrated():
    generator = np.random.default_rng(0)
    stored, matrix = generator.integers(0, 99, (5, 6)), generator.integers(1, 9, (6, 6)) / 4
    wires, calibration = [6, 5, 4, 3, 2, 1], {"FORCE_PLATFORM__CAL_MATRIX": [matrix.T]}
    vertical = (stored[:, ::-1] @ matrix.T)[:, 2]
    assert_allclose(channel(plate(4, stored, wires, **calibration), "A4").values, vertical)
    for kind in (1, 2):
        assert_allclose(
            channel(plate(kind, stored, wires, **calibration), "A4").values, stored[:, 3]
        )

    in_volts = plate(4, stored, wires, ANALOG__UNITS=["V"] * 6, **calibration)
    assert_allclose(channel(in_volts, "A4").values, stored[:, 3])
    assert "Plate1:Fz" in reading(in_volts, "A4").warnings[0].message
    assert_allclose(channel(in_volts, "Plate1:Fz").values, vertical)
    for uncalibrated in (plate(4, stored, wires), plate(6, stored, wires)):
        assert "not be in N" in reading(uncalibrated, "A4").warnings[0].message


def test_a_plate_of_type_3_is_summed():
    stored = np.random.default_rng(1).integers(0, 99, (5, 8))
    content = plate(3, stored, list(range(1, 9)))
    assert_array_equal(channel(content, "Plate1:Fz").values, stored[:, 4:].sum(axis=1))
    assert_array_equal(channel(content, "Plate1:Fy").values, stored[:, 2:4].sum(axis=1))


@any_processor
def test_events_keep_their_spelling(processor):
    content = c3d(
        processor=processor,
        events=[(0.02, "RTO"), (0.03, "foot"), (0.04, "LHS")],
        EVENT__USED=3,
        EVENT__TIMES=[[1.0, 2.51], [0.0, 0.03], [0.0, 0.04], [0.0, 9.0]],
        EVENT__LABELS=["Foot Strike", "foot off", "", "unused"],
        EVENT__CONTEXTS=["Left", "Right", "LHS", ""],
    )
    assert recording(content).events == [
        (0.02, "RTO", ""),
        (0.03, "foot off", "Right"),
        (0.04, "", "LHS"),
        (62.51, "Foot Strike", "Left"),
    ]


def test_files_that_lack_points():
    force = reading(c3d(None, FORCE.reshape(5, 1, 1)), None)
    assert (force.curves[0].values.tolist(), force.value_unit) == (FORCE.tolist(), "N")
    empty = c3d(None, np.zeros((5, 1, 0)), ROTATION__USED=3)
    assert "no points or analog channels" in str(refusal({"a.c3d": empty}))


def test_a_wrong_link_is_mended_and_a_wrong_record_is_reported():
    content = c3d(HEEL, FORCE.reshape(5, 1, 1))
    link = content.index(b"LABELS") + 6
    swapped = content[:link] + content[link : link + 2][::-1] + content[link + 2 :]
    swapped = swapped[:2552] + b"\1" * 8 + swapped[2560:]
    assert_array_equal(channel(swapped, "A1").values, FORCE)
    broken = content[: link + 2] + b"\x63" + content[link + 3 :]
    assert "doubtful_file" in codes(reading(broken, "Point 1:Z"))
    assert "damaged" in str(refusal({"a.c3d": broken}, signal="Analog 1"))


@pytest.fixture(scope="module")
def trial():
    generator = np.random.default_rng(2)
    markers = {f"M{n}": generator.normal(500, 100, (6, 3)) for n in range(300)}
    markers["M7"][2] = np.nan
    events = [Event(70.05, "Foot Strike", "Left"), Event(70.1, "Foot Off", "Right")]
    analogs = {"Fz": generator.normal(size=18), "EMG": generator.normal(size=18)}
    angles = {"LKneeAngles": generator.normal(size=(6, 3))}
    return Trial(60, markers, angles, analogs, {"Fz": "N"}, events, "Ann", 61.5, first_frame=4201)


def test_what_is_written_is_read(trial):
    content = to_c3d(trial)
    assert recording(content).events == trial.events
    for name, values, unit in [
        ("M7:Y", trial.markers["M7"][:, 1], "mm"),
        ("M299:Z", trial.markers["M299"][:, 2], "mm"),
        ("LKneeAngles:X", trial.angles["LKneeAngles"][:, 0], "deg"),
        ("Fz", trial.analogs["Fz"], "N"),
    ]:
        samples = channel(content, name)
        assert_allclose(samples.values, values, rtol=1e-6)
        assert (samples.unit, samples.time[0]) == (unit, 70)


def test_ezc3d_reads_what_is_written(trial, tmp_path):
    import ezc3d

    (tmp_path / "a.c3d").write_bytes(to_c3d(trial))
    theirs = ezc3d.c3d(str(tmp_path / "a.c3d"))
    assert_allclose(theirs["data"]["points"][:3, 299].T, trial.markers["M299"], rtol=1e-6)
    assert_allclose(theirs["data"]["analogs"][0, 1], trial.analogs["EMG"], rtol=1e-6)
    times = theirs["parameters"]["EVENT"]["TIMES"]["value"]
    assert_allclose(times, [[1, 1], [10.05, 10.1]], rtol=1e-6)
    assert theirs["parameters"]["SUBJECTS"]["NAMES"]["value"] == ["Ann"]


@any_processor
@pytest.mark.parametrize("scale", [-0.5, 0.5])
def test_the_c3d_package_agrees(processor, scale):
    import c3d as peer

    stored = np.random.default_rng(3).integers(-900, 900, (5, 3, 2))
    settings = {"ANALOG__OFFSET": [7, -20], "ANALOG__SCALE": [0.5, 2.0]}
    content = c3d(HEEL, stored, processor=processor, scale=scale, **settings)
    with warnings.catch_warnings(action="ignore"):
        frames = list(peer.Reader(io.BytesIO(content)).read_frames())
    assert_allclose(channel(content).values, [points[0, 2] for _, points, _ in frames])
    assert_allclose(channel(content, "A2").values, np.ravel([own[1] for *_, own in frames]))


@pytest.mark.timeout(120)
def test_damaged_files_are_read_or_refused_in_little_memory():
    """FUZZ_EXAMPLES makes the run longer."""
    generator, outcomes = np.random.default_rng(4), set()
    more = {"EVENT__TIMES": [[0.0, 1.0]], "EVENT__LABELS": ["LHS"], "EVENT__USED": 1}
    more |= {"FORCE_PLATFORM__TYPE": [4, 3], "FORCE_PLATFORM__CHANNEL": [range(1, 9)] * 2}
    more |= {"FORCE_PLATFORM__CAL_MATRIX": [np.eye(6)] * 2, "TRIAL__ACTUAL_END_FIELD": [5, 0]}
    seeds = [
        c3d(HEEL, np.ones((5, 2, 8)), processor=processor, scale=scale, **more)
        for processor, scale in [(INTEL, -1.0), (DEC, -1.0), (SGI, 0.5)]
    ]
    tracemalloc.start()
    try:
        for number in range(int(os.environ.get("FUZZ_EXAMPLES", 60))):
            content = np.frombuffer(seeds[number % 3], np.uint8).copy()
            places = generator.choice(
                [*range(24), 300, *range(512, 1450)], generator.integers(1, 7)
            )
            content[places] = generator.choice([0, 1, 4, 127, 128, 255, number % 256], len(places))
            kept = generator.integers(len(content)) if number % 10 == 0 else None
            try:
                with np.errstate(all="ignore"):
                    found = recording(content[:kept].tobytes())
                    for position in range(len(found.channels))[::-3][:8]:
                        time, values, *_ = found.samples(position)
                        assert len(time) == len(values) and np.isfinite(time).all()
                outcomes.add("read")
            except ReadError:
                outcomes.add("refused")
        assert tracemalloc.get_traced_memory()[1] < 20 * 2**20
    finally:
        tracemalloc.stop()
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize(
    ("name", "unit"), [("LKneeAngles", "deg"), ("knee_angle", "deg"), ("Triangle", "mm")]
)
def test_an_angle_that_is_not_listed_is_known_by_its_name(name, unit):
    assert channel(c3d(POINT__LABELS=[name]), f"{name}:X").unit == unit
