"""Tables with a column per curve."""

import pytest

from tests.reading.samples import (
    GROUPS,
    STEPS,
    TIME,
    VALUES,
    assert_is_the_sample,
    codes,
    each,
    read,
    wide_rows,
)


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


def test_whole_numbers_above_fractions_are_ids():
    ids = ["007", "012", "101", "003", "055"]
    assert_is_the_sample(read([ids, *(row[1:] for row in wide_rows()[1:])]), ids, STEPS)


def test_a_wide_column_spoilt_into_dates_is_flagged():
    rows = wide_rows()
    for row in rows[1:]:
        row[5] = "01-May"
    assert codes(read(rows)) == ["no_data"]
