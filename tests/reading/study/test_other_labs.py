"""Events, forces and folders as other laboratories keep them."""

import numpy as np
import pytest

from service.reading.lab.c3d.writer import Trial, to_c3d
from service.reading.recording import Event
from tests.reading.samples import codes, each, read, refusal
from tests.reading.study import walking
from tests.reading.study.walking import between, c3d, spans, table, warning

LEFTS = walking.strikes()
RIGHTS = walking.rights(LEFTS)
COLUMNS = walking.channels(LEFTS)
KNEE = {"signal": "LKneeAngles:X", "cut": "foot_strike"}


def per_event(header, row, scale=1):
    both = [(at, "left") for at in LEFTS] + [(at, "right") for at in RIGHTS]
    return header + "".join(row.format(f"{scale * at:g}", side) + "\n" for at, side in sorted(both))


def per_kind(header, row="{1},{2}", scale=1):
    pairs = enumerate(zip(scale * LEFTS, [*(scale * RIGHTS), ""], strict=True), 1)
    return header + "".join(row.format(number, *pair) + "\n" for number, pair in pairs)


@pytest.mark.parametrize(
    "rows",
    [
        per_event("Event Time,Event Side,Event Name\n", "{},{},HS"),
        per_event("time_ms,laterality,gait_event\n", "{},{} foot,HS", 1000),
        per_event("Events of walk\n\ntime,side,event\n", "{},{},HS"),
        per_event("", "{},{},heel strike"),
        per_kind("Left heel strikes (s),Right heel strikes (s)\n"),
        per_kind("time_LHS,time_RHS\n"),
        per_kind("LHS_ms,RHS_ms\n", scale=1000),
        per_kind(
            "\tw.c3d\tw.c3d\n\tLHS\tRHS\n\tEVENT_LABEL\tEVENT_LABEL\n\tORIGINAL\tORIGINAL\n"
            "ITEM\tX\tX\n",
            "{}\t{}\t{}",
        ),
        f"LHS,{','.join(map(str, LEFTS))}\nRHS,{','.join(map(str, RIGHTS))}\n",
    ],
)
def test_tables_of_events_in_other_shapes(rows):
    files = {"walk.csv": table(COLUMNS), "walk_gait_events.txt": rows}
    reading = read(files, signal="knee", sides="both", cut="foot_strike")
    assert spans(reading, "left") == pytest.approx(between(LEFTS))
    assert spans(reading, "right") == pytest.approx(between(RIGHTS))
    assert codes(reading) == []


def test_frames_of_a_recording_that_has_none_need_the_rate():
    files = {
        "w.csv": table(COLUMNS),
        "events.csv": per_event("frame,side,event\n", "{},{},HS", 100),
    }
    options = {"signal": "knee_l", "cut": "foot_strike"}
    assert refusal(files, **options).field == "rate"
    assert spans(read(files, **options, rate=100)) == pytest.approx(between(LEFTS))
    files["other.csv"] = files["w.csv"]
    assert "fit no recording" in str(refusal(files, **options))


def test_a_strike_marked_by_hand_and_by_a_plate_is_one():
    marked = walking.events(LEFTS) + [Event(at + 0.08, "Strike", "Left Foot") for at in LEFTS]
    assert spans(read({"w.c3d": c3d(LEFTS, marked)}, **KNEE)) == pytest.approx(between(LEFTS))


def test_fc_beside_ic_is_the_final_contact():
    marked = [Event(at, "IC", "L") for at in LEFTS] + [Event(at + 0.6, "FC", "L") for at in LEFTS]
    files = {"w.c3d": c3d(LEFTS, marked[:-1])}
    assert spans(read(files, **KNEE)) == pytest.approx(between(LEFTS))
    assert np.diff(spans(read(files, **KNEE, cut_end="FC"))) == pytest.approx(0.6)


def test_strikes_with_no_side_are_doubted():
    marked = [event._replace(context="General") for event in walking.events(LEFTS)]
    assert "steps" in warning(read({"w.c3d": c3d(LEFTS, marked)}, **KNEE), "doubtful_cuts")


@pytest.mark.parametrize(("shift", "doubted"), [(1.5, False), (0, True)])
def test_events_of_a_cropped_recording(shift, doubted):
    angles = {"LKneeAngles": np.outer(COLUMNS["knee_l"], [1, 0, 0])}
    trial = Trial(100, angles=angles, events=walking.events(LEFTS + shift), first_frame=151)
    assert ("doubtful_cuts" in codes(read({"w.c3d": to_c3d(trial)}, **KNEE))) == doubted


@pytest.mark.parametrize(
    "drift", [lambda u: 80 * np.sin(19 * u), lambda u: 300 * np.exp(-8 * u), lambda u: 900 * u]
)
def test_a_baseline_that_drifts_fast(drift):
    lefts = walking.strikes(25)
    own = walking.channels(lefts)
    noise = np.random.default_rng(0).normal(0, 4, len(own["time"]))
    own["force_l"] += drift(own["time"] / own["time"][-1]) + noise
    reading = read({"w.csv": table(own, "time", "force_l")}, cut="threshold")
    assert spans(reading) == pytest.approx(between(lefts), abs=0.021)


@pytest.mark.parametrize("lengths", [np.linspace(1.4, 0.7, 60), np.repeat([1.3, 0.7], 30)])
def test_auto_follows_a_treadmill_through_its_speeds(lengths):
    lefts = np.cumsum(np.r_[0.4, lengths])
    found = spans(read({"w.csv": table(walking.channels(lefts), "time", "knee_l")}, cut="auto"))
    assert len(found) >= 0.95 * len(lengths)
    assert np.abs(found[:, None] - between(lefts)).max(axis=2).min(axis=1).max() < 0.1


def test_a_pattern_may_end_in_a_folder_and_depths_that_differ_are_doubted():
    files = {"S1/fast/w.c3d": c3d(LEFTS)}
    reading = read(files, **KNEE, path_pattern="{subject}\\{group}\\")
    assert (set(each(reading, "subject")), codes(reading)) == ({"S1"}, [])
    files["S2/fast/day2/w.c3d"] = c3d(LEFTS)
    reading = read(files, **KNEE, path_pattern="{subject}/{group}/*")
    assert "subject 'fast'" in warning(reading, "doubtful_labels")


def test_a_second_plate_is_not_offered_as_the_time():
    files = {"plates.csv": table(COLUMNS, "force_l", "force_r")}
    assert codes(read(files, signal="force_l", cut="threshold")) == []
    assert codes(read(files, signal="force_l", cut="none", rate=100)) == []
