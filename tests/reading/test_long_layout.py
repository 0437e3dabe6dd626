"""Tables with a row per sample."""

import pytest

from tests.reading.samples import (
    GROUPS,
    STEPS,
    SUBJECTS,
    TIME,
    VALUES,
    assert_is_the_sample,
    codes,
    each,
    long_rows,
    read,
    refusal,
    text,
)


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


def test_groups_that_differ_by_case_are_flagged():
    reading = read(trials(["curve", "group"], [("a", "Control"), ("b", "control")]))
    assert codes(reading) == ["doubtful_labels"]


def test_a_curve_that_is_too_short_names_its_file():
    error = refusal(long_rows()[:16])
    assert (error.file, error.curve, error.field) == ("data.csv", "c2", "values")


def test_overlong_labels_are_refused():
    assert "200 characters" in str(refusal(trials(["curve"], [["x" * 201]])))


def test_a_long_curve_may_be_called_mean():
    header, *body = trials(["curve"], [["a"], ["mean"]])
    reading = read([header, *sorted(body, key=lambda row: row[1])])
    assert (each(reading, "values"), reading.warnings) == (VALUES[:2], [])
