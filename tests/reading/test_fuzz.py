"""Seeded fuzzing. FUZZ_EXAMPLES=20000 makes a longer, unseeded run."""

import os
from contextlib import suppress

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sampler.checks import check_curves
from service.reading.files import ReadError
from tests.reading import samples
from tests.reading.samples import each, read, text

fuzz = settings(
    max_examples=int(os.environ.get("FUZZ_EXAMPLES", 150)),
    derandomize="FUZZ_EXAMPLES" not in os.environ,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
MANIFEST = [["file", "group", "start", "end", "landmark_a"], ["a.mot", "x", 0.01, 0.09, 0.05]]
SEEDS = [
    (samples.long_rows()[:25], None),
    (samples.wide_rows(), None),
    ([["group", *samples.GROUPS], *samples.wide_rows()], None),
    (samples.curve_rows(), None),
    (samples.VALUES, None),
    (samples.opensim_rows(), "knee_angle_r"),
    (samples.vicon_rows(), "LKneeAngles:X"),
    (samples.visual3d_rows(), "Knee Angle:X"),
    (samples.qualisys_rows(), "knee:X"),
    (MANIFEST, "knee_angle_r"),
]
WORDS = (
    "time frame value curve group subject file signal id sample x X ITEM endheader Devices Mean "
    "deg % "
    'landmark_a start_frame end NA 0 -1 1e308 -1e308 1e999 1e-320 1,234 1.234,5 0:01.5 ² ٣ " # ; \n'
)
cells = st.sampled_from(["", *WORDS.split(" ")]) | st.text(max_size=4)
edits = st.tuples(
    st.sampled_from(["set", "insert", "cut", "drop", "copy", "column", "truncate"]),
    st.integers(0, 40),
    st.integers(0, 13),
    cells,
)
column_names = st.sampled_from(["none", "A", "B,C", "time", "curve", "group", "c1", ",", "@folder"])
columns = ("curve_column", "group_column", "subject_column", "time_column", "value_column")
some_options = st.lists(
    st.tuples(st.sampled_from([*columns, "landmark_columns", "signal", "missing"]), column_names)
    | st.tuples(st.just("layout"), st.sampled_from(["long", "wide", "rows", "trial"]))
    | st.tuples(st.just("delimiter"), st.sampled_from(["space", "tab"]))
    | st.tuples(st.just("decimal"), st.sampled_from(["point", "comma"]))
    | st.tuples(st.just("header_row"), st.integers(0, 70))
    | st.just(("rate", 100)),
    max_size=2,
).map(dict)


def edited(rows, changes):
    rows = [list(row) for row in rows]
    for kind, row, column, cell in changes:
        row %= len(rows)
        column %= len(rows[row]) + 1
        if kind in ("set", "insert"):
            rows[row][column : column + (kind == "set")] = [cell]
        elif kind == "cut":
            del rows[row][column:]
        elif kind == "column":
            rows[row:] = [[*own[:column], cell, *own[column + 1 :]] for own in rows[row:]]
        elif kind == "copy":
            rows.insert(column, list(rows[row]))
        else:
            rows = (rows[:row] + rows[row + 1 :] * (kind == "drop")) or [[]]
    return rows


def assert_curves_or_a_refusal(files, **options):
    with suppress(ReadError):
        reading = read(files, **options)
        check_curves(reading.curves)
        assert all(curve.id.encode() and curve.group.encode() for curve in reading.curves)


@fuzz
@given(st.sampled_from(SEEDS), st.lists(edits, max_size=5), st.sampled_from(",;\t"), some_options)
def test_edited_tables(seed, changes, delimiter, options):
    rows, signal = seed
    files = {"data.csv": text(edited(rows, changes), delimiter)}
    if rows is MANIFEST:
        files["a.mot"] = samples.opensim_rows()
    assert_curves_or_a_refusal(files, **{"signal": signal, **options})


@fuzz
@given(st.lists(st.lists(cells, max_size=6), max_size=8), some_options, st.booleans())
def test_arbitrary_tables(rows, options, beside_another):
    files = {"data.csv": rows} | ({"a.csv": samples.wide_rows()} if beside_another else {})
    assert_curves_or_a_refusal(files, **options)


CONTENTS = [
    text(samples.long_rows()[:13]).encode(),
    text(samples.wide_rows()).encode("utf-16"),
    samples.zipped({"a.csv": samples.wide_rows()}),
]


@fuzz
@given(
    st.sampled_from(CONTENTS),
    st.lists(st.tuples(st.integers(0, 900), st.binary(max_size=4)), max_size=4),
)
def test_damaged_bytes(content, patches):
    for place, patch in patches:
        place %= len(content)
        content = content[:place] + patch + content[place + len(patch) :]
    assert_curves_or_a_refusal(content)


names = st.text(
    st.characters(categories=["Lu", "Ll", "Nd"], max_codepoint=0x17F), min_size=1, max_size=5
)
numbers = st.floats(-1e9, 1e9) | st.integers(-2000, 2000).map(float)


@fuzz
@given(
    st.dictionaries(names, st.lists(numbers, min_size=4, max_size=7), min_size=1, max_size=4),
    st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|.", " ."]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.randoms(use_true_random=False),
)
def test_any_long_table_comes_back_exactly(curves, marks, encoding, shuffler):
    rows = [[name, i / 4, v] for name, values in curves.items() for i, v in enumerate(values)]
    shuffler.shuffle(rows)
    reading = read(text([["curve", "time", "value"], *rows], *marks).encode(encoding))
    assert dict(zip(each(reading, "id"), each(reading, "values"), strict=True)) == curves
