"""From simulated studies to labelled cycles, through `read_files`."""

import numpy as np
import pytest

from service.reading.files import ReadLimits, ReadOptions, TooLarge, read_files
from service.reading.recording import Event
from service.reading.study import overview
from tests.reading.samples import codes, each, read, refusal
from tests.reading.study import walking
from tests.reading.study.walking import between, c3d, spans, table, warning

LEFTS = walking.strikes()
RIGHTS = walking.rights(LEFTS)
COLUMNS = walking.channels(LEFTS)
KNEES = {"signal": "KneeAngles:X", "sides": "both", "cut": "foot_strike"}


def test_a_study_by_events_sides_and_paths():
    files = {f"x/{s}/{g}/walk.c3d": c3d(LEFTS) for s in ("S1", "S2") for g in ("slow", "fast")}
    files["x/S1/static/stand.c3d"] = c3d(LEFTS, [], names=("LASI", "RASI"))
    files["x/S2/slow/short.c3d"] = c3d(LEFTS, walking.events(LEFTS)[:1])
    files["stray.c3d"] = c3d(LEFTS)
    options = {**KNEES, "signal": None, "signals": "KneeAngles:X,Force"}
    reading = read(files, **options, path_pattern="{subject}/{group}/*")
    assert len(reading.curves) == 4 * 9
    curve = next(c for c in reading.curves if c.id == "S2_fast_walk_right_2")
    assert (curve.subject, curve.group, curve.covariates) == ("S2", "fast", {"side": "right"})
    assert reading.files[curve.id] == "x/S2/fast/walk.c3d"
    first, last = np.round(100 * RIGHTS[1:3]).astype(int)
    assert curve.signals["KneeAngles:X"].values == pytest.approx(
        COLUMNS["knee_r"][first : last + 1]
    )
    assert curve.signals["Force"].time == pytest.approx(np.arange(10 * first, 10 * last + 1) / 1000)
    assert list(curve.landmarks) == ["opposite_foot_off", "opposite_foot_strike", "foot_off"]
    assert curve.landmarks["opposite_foot_strike"] == pytest.approx(LEFTS[2])
    assert sorted(codes(reading)) == ["no_cycles", "not_in_pattern"]
    assert [tuple(count.model_dump().values()) for count in reading.cuts.subjects] == [
        ("S1", 18, 0, ["x/S1/static/stand.c3d"]),
        ("S2", 18, 0, ["x/S2/slow/short.c3d"]),
    ]


def test_the_side_follows_the_signal_or_the_event_or_is_asked_for():
    files = {"walk.c3d": c3d(LEFTS)}
    assert spans(read(files, signal="RKneeAngles:X", cut="HS")) == pytest.approx(between(RIGHTS))
    assert spans(read(files, signal="RKneeAngles:X", cut="LHS")) == pytest.approx(between(LEFTS))
    assert refusal(files, signals="LKneeAngles:X,RKneeAngles:X", cut="foot_strike").field == "sides"
    assert refusal(files, **{**KNEES, "cut": "LHS"}).field == "cut"
    assert refusal(files, **{**KNEES, "cut": "bang"}).choices[:2] == ["foot_strike", "foot_off"]
    assert "KneeAngles:X" in refusal(files, **{**KNEES, "signal": "Knees"}).choices
    assert refusal(files, signals="KneeAngles:X,Hip", sides="left", cut="HS").field == "signals"
    assert min(read(files, **{**KNEES, "signal": "LKneeAngles:X"}).curves[-1].values) > 100


def test_doubled_strides_and_those_without_samples_are_left_out_by_name():
    marked = [event for event in walking.events(LEFTS) if event.time != RIGHTS[2]]
    marked += [Event(LEFTS[0] + 0.01, "LHS"), Event(LEFTS[-1] + 1.1, "LHS")]
    reading = read({"walk.c3d": c3d(LEFTS, marked, lose=slice(60, 90))}, **KNEES)
    assert spans(reading, "left") == pytest.approx(between(LEFTS)[1:])
    assert spans(reading, "right") == pytest.approx(between(RIGHTS)[[0, 3]])
    shown = {c.id: c.left_out for own in reading.cuts.recordings for c in own.cycles if c.left_out}
    assert {name: reason[:7] for name, reason in shown.items()} == {
        "walk_left_1": "lacks s",
        "walk_left_6": "lacks s",
        "walk_right_2": "doubled",
    }
    assert all(name in warning(reading, "cycles_left_out") for name in shown)
    assert None in reading.cuts.recordings[0].values


def test_a_lone_doubled_stride_is_known_by_the_events_inside_it():
    marked = [event for event in walking.events(LEFTS) if event.time not in LEFTS[[0, 2, 4, 5]]]
    reading = read({"walk.c3d": c3d(LEFTS, marked)}, **KNEES)
    assert not len(spans(reading, "left"))


@pytest.mark.parametrize("cut", ["foot_strike", "threshold"])
@pytest.mark.parametrize("cut_end", ["Foot Off", "threshold"])
def test_stance_phases(cut, cut_end):
    reading = read({"walk.c3d": c3d(LEFTS)}, **{**KNEES, "cut": cut}, cut_end=cut_end)
    stances = np.column_stack([LEFTS[:-1], LEFTS[:-1] + walking.STANCE * np.diff(LEFTS)])
    assert spans(reading, "left") == pytest.approx(stances, abs=0.011)


@pytest.mark.parametrize("cut", ["threshold", "auto"])
def test_a_static_trial_that_sways_gives_no_cycles(cut):
    files = {"a_static.c3d": c3d(LEFTS, [], scale=0.01), "walk.c3d": c3d(LEFTS, [])}
    reading = read(files, **{**KNEES, "cut": cut})
    assert set(reading.files.values()) == {"walk.c3d"}
    assert spans(reading, "left") == pytest.approx(between(LEFTS), abs=0.06)


@pytest.mark.parametrize(
    "rows",
    [
        "Time (s);Side;Event\n" + "".join(f"{at};L;Heel strike\n" for at in LEFTS),
        "file,frame,label\n" + "".join(f"WALK,{100 * at + 1:.0f},LHS\n" for at in LEFTS),
        "LHS (ms),LTO (ms)\n" + "".join(f"{1000 * at:.0f},\n" for at in LEFTS[1:]) + "400,1060\n",
    ],
)
def test_a_table_of_events_replaces_those_in_the_file(rows):
    files = {"S1/walk.c3d": c3d(LEFTS, walking.events(LEFTS + 0.2)), "S1/walk_events.csv": rows}
    files["S2/other.c3d"] = c3d(LEFTS, [])
    reading = read(files, signal="LKneeAngles:X", cut="foot_strike")
    assert spans(reading) == pytest.approx(between(LEFTS))


def test_angles_and_forces_of_one_trial_are_joined():
    fast = walking.channels(LEFTS, 500)
    fast |= {"l_ground_force_vy": fast["force_l"], "ground_force_vy": fast["force_r"]}
    files = {
        "IK/walk_ik.mot": table(COLUMNS, "time", "knee_l", "knee_r", top="endheader\n"),
        "walk_grf.mot": table(
            fast, "time", "l_ground_force_vy", "ground_force_vy", top="endheader\n"
        ),
    }
    options = {"signal": "knee", "sides": "both", "cut": "threshold"}
    assert refusal(files, **options).field == "cut_signal"
    reading = read(files, **options, cut_signal="l_ground_force_vy,ground_force_vy")
    assert spans(reading, "right") == pytest.approx(between(RIGHTS), abs=0.011)
    alone = {"run_ik.mot": files["IK/walk_ik.mot"]}
    assert "No vertical force" in str(refusal(alone, signal="knee_l", cut="threshold"))
    files["manifest.csv"] = "file,subject\nwalk_ik.mot,Ann\n"
    reading = read(files, signal="knee_l", cut="threshold", cut_signal="l_ground_force_vy")
    assert (each(reading, "subject"), codes(reading)) == (["Ann"] * 5, [])


def test_a_long_table_of_several_recordings():
    header, *rows = table(COLUMNS).splitlines()
    text = "\n".join([f"trial,subject,{header}", *(f"w{n},S{n},{r}" for n in (1, 2) for r in rows)])
    reading = read({"all.csv": text}, signal="knee", sides="both", cut="threshold")
    assert each(reading, "subject") == ["S1"] * 9 + ["S2"] * 9
    assert spans(reading, "right")[:4] == pytest.approx(between(RIGHTS), abs=0.011)
    assert (reading.curves[5].id, list(reading.curves[5].signals)) == ("w1_right_1", ["value"])
    assert min(reading.curves[5].values) > 100


def test_frames_become_seconds_before_cutting():
    files = {"plates.csv": table(COLUMNS, "force_l", "force_r")}
    reading = read(files, signal="force_l", cut="threshold", rate=100, time_column="none")
    assert spans(reading) == pytest.approx(between(LEFTS), abs=0.011)
    total = read(files, signal="force_l+force_r", cut="none", time_column="none").curves[0]
    assert total.values == pytest.approx(COLUMNS["force_l"] + COLUMNS["force_r"], abs=1e-3)


def test_mirrored_signs_are_noticed_and_reversed_only_on_request():
    files = {"walk.csv": table(COLUMNS | {"knee_l": -COLUMNS["knee_l"]})}
    options = {"signal": "knee", "sides": "both", "cut": "threshold"}
    plain, mirrored = read(files, **options), read(files, **options, mirror="knee")
    assert (codes(plain), codes(mirrored)) == (["mirrored_sides"], [])
    assert mirrored.curves[0].values == pytest.approx(-plain.curves[0].values)
    assert mirrored.curves[-1].values == pytest.approx(plain.curves[-1].values)


def test_an_uncut_recording_gets_a_question():
    files = {f"S{n}/walk.c3d": c3d(LEFTS) for n in (1, 2)}
    question = refusal(files)
    assert (question.field, question.path_pattern) == ("cut", "{subject}/*")
    assert question.choices == ["foot_strike", "foot_off", "threshold", "auto", "none"]
    assert "LKneeAngles:X" in question.channels
    assert codes(read(files, signal="LKneeAngles:X")) == ["uncut_recording"]
    assert codes(read(files, signal="LKneeAngles:X", cut="none")) == []
    for names in (("time", "force_l"), ()):
        assert refusal({"walk.csv": table(COLUMNS, *names)}).field == "cut"
    assert len(read({"walk.csv": table(COLUMNS, "time", "force_l")}, cut="none").curves) == 1


def test_ready_curves_get_no_question():
    share = np.linspace(0, 1, 3000)
    stride = {"time": share, "knee": walking.knee(share), "force": walking.force(share)}
    assert len(read({f"{n}.csv": table(stride, "time", "knee") for n in "ab"}).curves) == 2
    assert refusal({f"{n}.csv": table(stride) for n in "ab"}).field == "signal"
    tremors = {"time": share, **{f"trial{n}": np.sin(50 * share + n) for n in range(4)}}
    assert codes(read({"tremor.csv": table(tremors)})) == []


def test_files_on_disk_with_progress_limits_and_bounded_traces(tmp_path, monkeypatch):
    (location := tmp_path / "walk.c3d").write_bytes(c3d(LEFTS))
    files, steps = [(f"{n}.c3d", location) for n in range(5)], []
    monkeypatch.setattr(overview, "MOST_POINTS", 1000)
    reading = read_files(files, ReadOptions(**KNEES), progress=lambda *step: steps.append(step))
    assert steps == [(n, 5) for n in range(1, 6)]
    assert sum(len(own.time) for own in reading.cuts.recordings) <= 1000
    assert max(reading.cuts.recordings[0].values) == pytest.approx(max(COLUMNS["knee_l"]), abs=0.01)
    for limit in ({"expanded_bytes": 3 * location.stat().st_size}, {"curves": 44}):
        with pytest.raises(TooLarge):
            read_files(files, ReadOptions(**KNEES), ReadLimits(**limit))


def test_jumps_are_cut_by_both_plates_together():
    time = np.arange(0, 12, 0.005)
    left = np.where((time % 3 < 2.5) & (time > 0.5), 400.0, 0)
    lifted = (time > 4) & (time < 4.4)
    files = {"j.csv": table({"time": time, "Left": left * ~lifted, "Right": left * (1 + lifted)})}
    options = {"sides": "both", "cut": "threshold", "cut_end": "threshold"}
    contacts = np.array([[0.5, 2.5], [3, 5.5], [6, 8.5], [9, 11.5]])
    assert spans(read(files, **options), "left") == pytest.approx(contacts, abs=0.011)
    one_plate = read(files, signal="Left", cut="threshold", cut_signal="Left")
    assert "Left+Right" in warning(one_plate, "doubtful_cuts")


def test_events_named_after_one_trial_are_not_given_to_another():
    files = {f"S1_{name}.c3d": c3d(LEFTS, []) for name in ("load", "power")}
    files["S1_load_events.csv"] = "time,event\n" + "".join(f"{at},LHS\n" for at in LEFTS)
    reading = read(files, signal="LKneeAngles:X", cut="foot_strike")
    assert set(reading.files.values()) == {"S1_load.c3d"}
