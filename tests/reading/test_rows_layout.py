"""Tables with a row per curve."""

import pytest

from tests.reading.samples import (
    GROUPS,
    STEPS,
    TIME,
    VALUES,
    assert_is_the_sample,
    curve_rows,
    each,
    read,
    refusal,
)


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


@pytest.mark.parametrize(
    ("heading", "time"), [("{}", [1, 1.25, 1.5, *range(2, 11)]), ("t{}", range(-3, 9))]
)
def test_uneven_or_negative_times_in_the_header(heading, time):
    rows = [["child", *map(heading.format, time)], *([r[0], *r[2:]] for r in curve_rows()[1:])]
    assert_is_the_sample(read(rows), time=time)


def test_numbered_rows_without_a_header():
    reading = read([[n, *values] for n, values in enumerate(VALUES, 1)], layout="rows")
    assert_is_the_sample(reading, list("12345"), STEPS)
