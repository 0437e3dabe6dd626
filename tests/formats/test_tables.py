import math
import re
from pathlib import Path

import numpy as np
import pytest

from service.formats.options import ReadOptions
from tests.formats.samples import (
    GROUPS,
    IDS,
    SUBJECTS,
    TIME,
    VALUES,
    assert_is_the_sample,
    codes,
    curve_rows,
    each,
    long_rows,
    read,
    refusal,
    text,
    wide_rows,
)

STEPS = list(range(12))


def trials(header, labels):
    return [[*header, "time", "value"]] + [
        [*own, t, value]
        for own, values in zip(labels, VALUES, strict=False)
        for t, value in zip(TIME, values, strict=True)
    ]


@pytest.mark.parametrize(
    "header",
    [
        ("curve", "group", "time", "value", "subject"),
        ("Trial", "CONDITION", "Frame", "Knee angle", "Participant"),
        ("trial_id", "Cohort", "% gait cycle", "y", "Subject No."),
        ("TrialName", "treatment", "GaitCyclePercent", "force", "ID"),
        ("Versuch", "Gruppe", "Zeit", "Wert", "Proband"),
        ("stride", "grp", "t", "value_deg", "patient_id"),
    ],
)
def test_long_table_under_many_names(header):
    reading = read(long_rows(header))
    assert_is_the_sample(reading)
    assert (each(reading, "group"), each(reading, "subject")) == (GROUPS, SUBJECTS)
    assert reading.warnings == []
    assert all(repr(name) in " ".join(reading.how) for name in header)


def test_options_override_misleading_names():
    reading = read(
        long_rows(("group", "subject", "value", "time", "curve")),
        curve_column="group",
        group_column="SUBJECT",
        time_column="value",
        value_column="time",
        subject_column="curve",
    )
    assert_is_the_sample(reading)
    assert (each(reading, "group"), each(reading, "subject")) == (GROUPS, SUBJECTS)


def test_none_switches_a_column_off():
    reading = read(long_rows(), group_column="none", time_column="none", subject_column="none")
    assert_is_the_sample(reading, time=STEPS)
    assert (set(each(reading, "group")), set(each(reading, "subject"))) == ({"all"}, {None})


def test_unknown_column_lists_the_columns():
    error = refusal(long_rows(), group_column="sex")
    assert (error.field, error.choices) == ("group_column", long_rows()[0])


def test_an_option_without_effect_is_reported():
    assert codes(read(long_rows(), sheet="knee")) == ["unused_option"]


def test_labels_stay_text():
    labels = [("007", "NA"), ("7", "NA"), ("7.0", "null"), ("1e3", "None"), ("=1+1", "#N/A")]
    reading = read(trials(["curve", "group"], labels))
    assert list(zip(each(reading, "id"), each(reading, "group"), strict=True)) == labels


@pytest.mark.parametrize(
    ("header", "labels", "ids"),
    [
        (["subject", "trial"], ["A1", "A2", "B1", "B2", "C1"], "A_1 A_2 B_1 B_2 C_1"),
        (["trial", "condition"], ["1w", "2w", "1r", "2r", "3r"], "w_1 w_2 r_1 r_2 r_3"),
        (["subject", "condition"], ["Aw", "Ar", "Bw", "Br", "Cw"], "A_w A_r B_w B_r C_w"),
        (["trial", "side"], ["1L", "1R", "2L", "2R", "3L"], "L_1 R_1 L_2 R_2 L_3"),
        (["trial", "stride"], ["a1", "a2", "b1", "b2", "b3"], "a_1 a_2 b_1 b_2 b_3"),
        (
            ["id", "condition", "trial"],
            ["Aw1", "Ar1", "Aw2", "Bw1", "Br1"],
            "A_w_1 A_r_1 A_w_2 B_w_1 B_r_1",
        ),
        (["horse"], "abcde", "a b c d e"),
        (["variable"], "abcde", "a b c d e"),
    ],
)
def test_repeated_trial_numbers_are_separate_curves(header, labels, ids):
    assert_is_the_sample(read(trials(header, labels)), ids.split())


def test_trial_numbers_repeat_without_a_time_column():
    rows = [[*row[:2], row[3]] for row in trials(["subject", "trial"], ["A1", "B1"])]
    assert each(read(rows), "values") == VALUES[:2]


@pytest.mark.parametrize("mistyped", [[5], range(7, 13)])
def test_a_label_that_changes_within_a_curve_is_refused(mistyped):
    rows = long_rows()
    for row in mistyped:
        rows[row][1] = "contorl"
    error = refusal(rows)
    assert (error.curve, error.field, error.row) == ("c1", "group", mistyped[0] + 1)


def test_repeated_times_name_the_rows_and_the_way_out():
    rows = trials(["trial", "shoe"], ["1a", "1b"])
    error = refusal(rows)
    assert (error.curve, error.field, error.row) == ("1", "time", 14)
    assert all(word in str(error) for word in ("row 2", "curve_column", "'shoe'"))
    assert each(read(rows, curve_column="trial, shoe"), "id") == ["1_a", "1_b"]


def test_two_trials_under_one_id_are_flagged():
    rows = trials(["curve"], "aa")
    for row in rows[13:]:
        row[1] += 0.004
    assert codes(read(rows)) == ["time_restarts"]


def test_labels_written_once_per_block_are_filled_in():
    rows = long_rows()
    for row in rows[1:]:
        if row[2]:
            row[0] = row[1] = row[4] = ""
    reading = read(rows)
    assert_is_the_sample(reading)
    assert (each(reading, "group"), codes(reading)) == (GROUPS, ["filled_labels"])


def test_a_single_blank_label_is_refused():
    rows = long_rows()
    rows[8][0] = ""
    assert refusal(rows).row == 9


def test_several_signals_side_by_side():
    rows = [["trial", "time", "hip", "knee (deg)", "mass"]]
    rows += [[name, t, -value, value, 71.5] for name, _, t, value, _ in long_rows()[1:]]
    assert refusal(rows).choices == ["hip", "knee (deg)"]
    reading = read(rows, signal="Knee")
    assert_is_the_sample(reading)
    assert reading.value_unit == "deg"
    assert each(read(rows, layout="wide"), "id")[:2] == ["c1_hip", "c2_hip"]


def test_several_signals_stacked():
    rows = trials(["trial", "signal"], [("1", "knee"), ("1", "hip"), ("2", "knee"), ("2", "hip")])
    assert refusal(rows).choices == ["knee", "hip"]
    assert each(read(rows, signal="hip"), "values") == [VALUES[1], VALUES[3]]


def test_flags_and_row_numbers_are_not_values():
    rows = [["", "id", "curve", "time", "valid", "angle"]]
    rows += [[n, n, row[0], row[2], 1, row[3]] for n, row in enumerate(long_rows()[1:])]
    assert_is_the_sample(read(rows))


def test_an_unrecognised_time_column_is_flagged():
    assert codes(read(long_rows(("curve", "group", "aika", "value", "subject")))) == [
        "no_time_column"
    ]


def test_landmark_columns():
    header, *body = long_rows()
    rows = [[*header, "landmark_peak", "takeoff"]]
    rows += [[*row, "" if row[0] == "c2" else 0.05, 0.02] for row in body]
    assert each(read(rows), "landmarks")[:2] == [{"peak": 0.05}, {}]
    assert each(read(rows, landmark_columns="takeoff"), "landmarks")[1] == {"takeoff": 0.02}
    rows[4][5] = 0.06
    assert refusal(rows).row == 5


def test_rate_turns_frames_and_their_landmarks_into_seconds():
    rows = [["frame", "knee", "event_peak"], *([i, v, 6] for i, v in enumerate(VALUES[0]))]
    reading = read(rows, rate=100)
    assert (each(reading, "time"), reading.time_unit) == ([TIME], "s")
    assert each(reading, "landmarks") == [{"peak": 0.06}]


@pytest.mark.parametrize("pattern", ["0:00:{:06.3f}", "00:{:05.2f}", "2024-05-01 10:00:{:05.2f}"])
def test_clock_times(pattern):
    rows = [
        ["time", "knee"],
        *([pattern.format(t), v] for t, v in zip(TIME, VALUES[0], strict=True)),
    ]
    (curve,) = read(rows).curves
    assert curve.time - curve.time[0] == pytest.approx(TIME, abs=1e-6)


@pytest.mark.parametrize("name", ["time", "Time (s)", "", "aika", "x", "%"])
def test_wide_table(name):
    rows = wide_rows()
    rows[0][0] = name
    assert_is_the_sample(read(rows))


def test_wide_table_without_time():
    assert_is_the_sample(read([row[1:] for row in wide_rows()]), time=STEPS)


@pytest.mark.parametrize("first", ["", "frame"])
def test_wide_table_with_an_index_beside_time(first):
    assert_is_the_sample(read([[n or first, *row] for n, row in enumerate(wide_rows())]))


@pytest.mark.parametrize(
    "ids",
    [
        ["1", "2", "3", "4", "5"],
        ["007", "101", "012", "5", "NA"],
        ["control", "patient", "run", "walk", "jump"],
        ["AB", "MS", "T", "JK", "SD"],
    ],
)
def test_wide_curves_may_have_any_name(ids):
    assert_is_the_sample(read([["time", *ids], *wide_rows()[1:]]), ids)


@pytest.mark.parametrize("padding", [[], ["", ""], ["NaN", "NA"]])
def test_wide_columns_of_unequal_length(padding):
    rows = wide_rows()
    for row in rows[8:]:
        row[4:] = padding
    reading = read(rows)
    assert each(reading, "values") == [*VALUES[:3], VALUES[3][:7], VALUES[4][:7]]
    assert reading.warnings == []


@pytest.mark.parametrize("clocks", [("time", "time"), ("a_time", "b_time"), ("Time", "Time.1")])
def test_each_wide_curve_may_have_its_own_time(clocks):
    rows = [[clocks[0], "a", clocks[1], "b"]]
    rows += [[TIME[i], VALUES[0][i], *([i * i, VALUES[1][i]] if i < 9 else [])] for i in STEPS]
    reading = read(rows)
    assert each(reading, "time") == [TIME, [i * i for i in range(9)]]
    assert each(reading, "values") == [VALUES[0], VALUES[1][:9]]


@pytest.mark.parametrize(("place", "corner"), [(0, "time"), (1, "time"), (1, "curve")])
def test_wide_header_rows_give_groups_subjects_and_landmarks(place, corner):
    rows = wide_rows()
    rows[0][0] = corner
    rows[place:place] = [
        ["Group", "control", "", "knee pain", "", ""],
        ["subject", 1, 2, 3, 4, 5],
        ["landmark_peak", 0.05, "", 0.04, 0.03, 0.02],
    ]
    reading = read(rows)
    assert_is_the_sample(reading)
    assert (each(reading, "group"), each(reading, "subject")) == (GROUPS, list("12345"))
    assert each(reading, "landmarks")[:3] == [{"peak": 0.05}, {}, {"peak": 0.04}]


def test_repeated_wide_names_take_the_heading_above():
    rows = [
        ["", "Ann", "", "Bob", "", ""],
        ["time", "T1", "T2", "T1", "T2", "T3"],
        *wide_rows()[1:],
    ]
    assert_is_the_sample(read(rows), ["Ann_T1", "Ann_T2", "Bob_T1", "Bob_T2", "Bob_T3"])


def test_mean_and_sd_are_not_curves():
    columns = [[*row, *(["Mean", "SD"] if row[0] == "time" else [1.5, 0.5])] for row in wide_rows()]
    rows = [*curve_rows(), ["Mean", "", *VALUES[0]], ["SD", "", *VALUES[1]]]
    for reading in map(read, (columns, rows)):
        assert_is_the_sample(reading)
        assert codes(reading) == ["summary_left_out"]


@pytest.mark.parametrize("heading", ["{}", "t{}", "X{}", "{}%", "knee_{}", "Time {} s"])
def test_row_per_curve(heading):
    rows = curve_rows()
    rows[0][2:] = map(heading.format, TIME)
    reading = read([[*row[:2], "age" if row is rows[0] else 31, *row[2:]] for row in rows])
    assert_is_the_sample(reading)
    assert each(reading, "group") == GROUPS


@pytest.mark.parametrize("corner", ["", "horse", "time", "sample", "subject"])
def test_row_per_curve_under_any_first_heading(corner):
    rows = [[row[0], *row[2:]] for row in curve_rows()]
    rows[0][0] = corner
    assert_is_the_sample(read(rows))


def test_row_per_curve_with_numeric_ids_and_unequal_lengths():
    rows = [
        ["subject", "trial", *STEPS],
        [1, 1, *VALUES[0]],
        [1, 2, *VALUES[1][:6]],
        [2, 1, *VALUES[2]],
    ]
    reading = read(rows)
    assert each(reading, "id") == ["1_1", "1_2", "2_1"]
    assert each(reading, "values") == [VALUES[0], VALUES[1][:6], VALUES[2]]


@pytest.mark.parametrize(("column", "heading"), [(2, ""), (2, "about 0"), (6, "oops"), (6, 0.01)])
def test_a_spoilt_time_in_the_header_is_refused(column, heading):
    rows = curve_rows()
    rows[0][column] = heading
    assert refusal(rows).field == "time"


def test_a_bare_matrix_is_read_along_its_smooth_direction():
    for rows in (VALUES, list(zip(*VALUES, strict=True))):
        reading = read(text(rows, " "))
        assert (each(reading, "values"), codes(reading)) == (VALUES, ["guessed_layout"])


def test_a_matrix_of_noise_needs_a_layout():
    noise = np.random.default_rng(0).normal(size=(9, 7)).tolist()
    assert refusal(noise).field == "layout"
    assert each(read(noise, layout="rows"), "values") == noise


def test_a_long_table_without_a_header_goes_by_letter():
    rows = long_rows()[1:]
    assert refusal(rows).field == "header_row"
    assert_is_the_sample(read(rows, curve_column="A", time_column="c", value_column="D"))


def test_row_names_from_r():
    header, *body = long_rows()
    rows = [
        [f'"{cell}"' for cell in row] for row in [header, *([n, *r] for n, r in enumerate(body, 1))]
    ]
    assert_is_the_sample(read(text(rows, " ")))


def test_flat_curves_and_gaps_are_flagged():
    rows = wide_rows()
    for row in rows[1:]:
        row[1] = 2.5
    rows[4][2] = ""
    reading = read(rows)
    assert codes(reading) == ["flat_curves", "gaps"]
    assert math.isnan(reading.curves[1].values[3])


def test_groups_that_differ_by_case_are_flagged():
    reading = read(trials(["curve", "group"], [("a", "Control"), ("b", "control")]))
    assert codes(reading) == ["doubtful_labels"]


def test_units_are_reported_and_never_mixed():
    rows = [["time [ms]", *[f"{name} (°)" for name in IDS]], *wide_rows()[1:]]
    reading = read(rows)
    assert_is_the_sample(reading)
    assert (reading.time_unit, reading.value_unit) == ("ms", "deg")
    rows[0][1] = "c1 (rad)"
    assert refusal(rows).field == "value_unit"
    assert read(rows, value_unit="deg").value_unit == "deg"


def test_a_curve_that_is_too_short_names_its_file():
    error = refusal(long_rows()[:16])
    assert (error.file, error.curve, error.field) == ("data.csv", "c2", "values")


@pytest.mark.parametrize("header", [[["knee"]], []])
def test_one_column_with_decimal_commas(header):
    assert each(read(text(header + [[v] for v in VALUES[0]], ";", ",")), "values") == VALUES[:1]


def test_two_columns_of_whole_numbers():
    assert each(read([[i, i * i] for i in STEPS]), "values") == [[i * i for i in STEPS]]


def test_whole_numbers_above_fractions_are_ids():
    ids = ["007", "012", "101", "003", "055"]
    assert_is_the_sample(read([ids, *(row[1:] for row in wide_rows()[1:])]), ids, STEPS)


@pytest.mark.parametrize(
    ("heading", "time"), [("{}", [1, 1.25, 1.5, *range(2, 11)]), ("t{}", range(-3, 9))]
)
def test_uneven_or_negative_times_in_the_header(heading, time):
    rows = [["child", *map(heading.format, time)], *([r[0], *r[2:]] for r in curve_rows()[1:])]
    assert_is_the_sample(read(rows), time=time)


def test_numbered_rows_without_a_header():
    reading = read([[n, *values] for n, values in enumerate(VALUES, 1)], layout="rows")
    assert_is_the_sample(reading, list("12345"), STEPS)


def test_unknown_label_columns_are_never_passed_over_in_silence():
    body = long_rows()[1:]
    assert_is_the_sample(read([["horse", "value"], *([r[0], r[3]] for r in body)]), time=STEPS)
    running = [["horse", "time", "value"], *([r[0], n, r[3]] for n, r in enumerate(body))]
    assert codes(read(running)) == ["unused_labels"]
    assert codes(read([["", *GROUPS], *wide_rows()])) == ["unused_labels"]


def test_a_wide_column_spoilt_into_dates_is_flagged():
    rows = wide_rows()
    for row in rows[1:]:
        row[5] = "01-May"
    assert codes(read(rows)) == ["no_data"]


def test_overlong_labels_are_refused():
    assert "200 characters" in str(refusal(trials(["curve"], [["x" * 201]])))


def test_the_examples_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs" / "files.md").read_text(encoding="utf-8")
    readings = [read(example) for example in re.findall("```csv\n(.*?)```", manual, re.DOTALL)]
    assert [each(reading, "group") for reading in readings] == [
        ["control"],
        *[["control", "acl"]] * 2,
    ]
    assert all(f"`{option}`" in manual for option in ReadOptions.model_fields)


def test_a_long_curve_may_be_called_mean():
    header, *body = trials(["curve"], [["a"], ["mean"]])
    reading = read([header, *sorted(body, key=lambda row: row[1])])
    assert (each(reading, "values"), reading.warnings) == (VALUES[:2], [])
