import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from service.exports import tables
from service.exports.csv_writer import write_regions, write_result, write_rows


def read(content, delimiter=","):
    text = io.StringIO(content.decode("utf-8-sig"), newline="")
    return list(csv.reader(text, delimiter=delimiter))


def test_curves_become_a_long_table_with_blanks_for_gaps():
    curves = [
        {"id": "a", "group": "g", "values": [1.5, None]},
        {"id": 'b, "left"', "group": "g", "values": np.array([np.nan, -0.1 - 0.2])},
    ]
    assert read(write_result({"grid": [0.0, 1.0], "curves": curves})) == [
        ["curve", "group", "time", "value"],
        ["a", "g", "0.0", "1.5"],
        ["a", "g", "1.0", ""],
        ['b, "left"', "g", "0.0", ""],
        ['b, "left"', "g", "1.0", "-0.30000000000000004"],
    ]


def test_a_warps_start_and_end_repeat_down_their_columns():
    warp = {"id": "a", "group": "g", "start": 2.0, "end": 3.0, "mean": [0.0, 1.0]}
    assert read(write_result({"grid": [0.0, 1.0], "curves": [warp]})) == [
        ["curve", "group", "time", "mean", "start", "end"],
        ["a", "g", "0.0", "0.0", "2.0", "3.0"],
        ["a", "g", "1.0", "1.0", "2.0", "3.0"],
    ]


def test_contrasts_mark_their_regions_and_leave_a_missing_band_blank():
    region = {"start": 0.5, "end": 1.0, "peak": 3, "peak_time": None}
    found = {"groups": ["a", "b"], "kind": "timing", "mean": [1, 3], "regions": [region]}
    found |= {"lower": [-1, 2], "upper": [2, 4]}
    unbanded = found | {"lower": None, "upper": None, "regions": []}
    body = {"grid": [0.0, 1.0], "contrasts": [found, unbanded]}
    assert [row[4:] for row in read(write_result(body))] == [
        ["mean", "lower", "upper", "in_region"],
        ["1", "-1", "2", "FALSE"],
        ["3", "2", "4", "TRUE"],
        ["1", "", "", ""],
        ["3", "", "", ""],
    ]
    assert read(write_regions(body))[1:] == [["a", "b", "timing", "0.5", "1.0", "3", ""]]


def test_scores_say_why_a_curve_is_flagged():
    scores = [{"id": name, "group": "g", "residual": 1.0, "warping": 0.5} for name in "ab"]
    summary = {
        "scores": {"curves": scores},
        "unusual_curves": {"timing": ["a"], "shape": ["b"]},
        "diagnostics": {"ambiguous_curves": ["b"]},
    }
    assert [row[4:] for row in read(write_rows(*tables.scores(summary)))] == [
        ["unusual_timing", "unusual_shape", "ambiguous"],
        ["TRUE", "FALSE", "FALSE"],
        ["FALSE", "TRUE", "TRUE"],
    ]


@pytest.mark.parametrize("name", ["s01-t1", "-1", "-2.5", "a=b", "Müller 膝", "two\nlines"])
def test_harmless_names_are_unchanged(name):
    assert read(write_rows(["name"], [[name]]))[1] == [name]


def test_only_a_table_beyond_ascii_gets_the_mark_that_excel_needs():
    assert write_rows(["name"], [["Muller"]]).startswith(b"name")
    assert write_rows(["name"], [["Müller"]]).startswith(b"\xef\xbb\xbfname")


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.text(alphabet='=+-@\t\r\n ;,"a(', min_size=1, max_size=8))
def test_no_cell_is_a_formula_however_the_spreadsheet_splits_rows(name):
    content = write_rows(["first", "second"], [[name, name]])
    for delimiter in ",;\t":
        for row in read(content, delimiter):
            assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in row)
    assert read(content)[1][0].replace("'", "") == name
