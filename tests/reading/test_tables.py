"""What holds across layouts, and tables whose layout must be guessed."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

from service.reading.options import ReadOptions
from tests.reading.samples import (
    GROUPS,
    IDS,
    STEPS,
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


def test_an_option_without_effect_is_reported():
    assert codes(read(long_rows(), sheet="knee")) == ["unused_option"]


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


def test_mean_and_sd_are_not_curves():
    columns = [[*row, *(["Mean", "SD"] if row[0] == "time" else [1.5, 0.5])] for row in wide_rows()]
    rows = [*curve_rows(), ["Mean", "", *VALUES[0]], ["SD", "", *VALUES[1]]]
    for reading in map(read, (columns, rows)):
        assert_is_the_sample(reading)
        assert codes(reading) == ["summary_left_out"]


def test_a_bare_matrix_is_read_along_its_smooth_direction():
    for rows in (VALUES, list(zip(*VALUES, strict=True))):
        reading = read(text(rows, " "))
        assert (each(reading, "values"), codes(reading)) == (VALUES, ["guessed_layout"])


def test_a_matrix_of_noise_needs_a_layout():
    noise = np.random.default_rng(0).normal(size=(9, 7)).tolist()
    assert refusal(noise).field == "layout"
    assert each(read(noise, layout="rows"), "values") == noise


def test_flat_curves_and_gaps_are_flagged():
    rows = wide_rows()
    for row in rows[1:]:
        row[1] = 2.5
    rows[4][2] = ""
    reading = read(rows)
    assert codes(reading) == ["flat_curves", "gaps"]
    assert math.isnan(reading.curves[1].values[3])


def test_units_are_reported_and_never_mixed():
    rows = [["time [ms]", *[f"{name} (°)" for name in IDS]], *wide_rows()[1:]]
    reading = read(rows)
    assert_is_the_sample(reading)
    assert (reading.time_unit, reading.value_unit) == ("ms", "deg")
    rows[0][1] = "c1 (rad)"
    assert refusal(rows).field == "value_unit"
    assert read(rows, value_unit="deg").value_unit == "deg"


@pytest.mark.parametrize("header", [[["knee"]], []])
def test_one_column_with_decimal_commas(header):
    assert each(read(text(header + [[v] for v in VALUES[0]], ";", ",")), "values") == VALUES[:1]


def test_two_columns_of_whole_numbers():
    assert each(read([[i, i * i] for i in STEPS]), "values") == [[i * i for i in STEPS]]


def test_unknown_label_columns_are_never_passed_over_in_silence():
    body = long_rows()[1:]
    assert_is_the_sample(read([["horse", "value"], *([r[0], r[3]] for r in body)]), time=STEPS)
    running = [["horse", "time", "value"], *([r[0], n, r[3]] for n, r in enumerate(body))]
    assert codes(read(running)) == ["unused_labels"]
    assert each(read([["", *GROUPS], *wide_rows()]), "group") == GROUPS


def test_the_examples_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs" / "files.md").read_text(encoding="utf-8")
    readings = [read(example) for example in re.findall("```csv\n(.*?)```", manual, re.DOTALL)]
    assert [each(reading, "group") for reading in readings] == [
        ["control"],
        *[["control", "acl"]] * 2,
    ]
    assert all(f"`{option}`" in manual for option in ReadOptions.model_fields)
