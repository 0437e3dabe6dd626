"""A file as people really save it gives the same curves as a clean one."""

import math
import random
import unicodedata

import pytest

from tests.reading import samples
from tests.reading.samples import VALUES, codes, each, long_rows, read, refusal, text, wide_rows

FORMATS = {
    "long": (long_rows(), None, VALUES),
    "wide": (wide_rows(), None, VALUES),
    "rows": (samples.curve_rows(), None, VALUES),
    "opensim": (samples.opensim_rows(), "knee_angle_r", VALUES[:1]),
    "vicon": (samples.vicon_rows(), "LKneeAngles:X", VALUES[:1]),
    "visual3d": (samples.visual3d_rows(), "Knee Angle:Y", [VALUES[1], VALUES[3]]),
    "qualisys": (samples.qualisys_rows(), "knee:Z", VALUES[2:3]),
}
SAVINGS = {
    "clean": text,
    "marked utf-8": lambda rows: text(rows, end="\r\n").encode("utf-8-sig"),
    "unicode text": lambda rows: text(rows, "\t", end="\r\n").encode("utf-16"),
    "unmarked utf-16": lambda rows: text(rows).encode("utf-16-be"),
    "old mac": lambda rows: text(rows, end="\r"),
    "doubled returns": lambda rows: text(rows, end="\r\r\n"),
    "continental": lambda rows: text(rows, ";", ","),
    "tabs and decimal commas": lambda rows: text(rows, "\t", ","),
    "quoted decimal commas": lambda rows: '"' + text(rows, '","', ",", '"\n"')[:-1],
    "declared": lambda rows: "sep=|\n" + text(rows, "|"),
    "spaced": lambda rows: text(rows, " , "),
    "padded": lambda rows: text([[*row, *[""] * (16 - len(row))] for row in [*rows, [], []]]),
    "empty rows": lambda rows: text(rows, end="\n \n"),
    "titled": lambda rows: "Knee study; spring, 2024\n\n" + text(rows),
    "closing remark": lambda rows: text(rows) + "End of export\n",
    "typographic minus": lambda rows: text(rows).replace(",-", ",\u2212"),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("kind", FORMATS)
def test_every_format_however_saved(kind, saving):
    rows, signal, values = FORMATS[kind]
    clean, reading = read(rows, signal=signal), read(SAVINGS[saving](rows), signal=signal)
    assert each(reading, "values") == values
    for attribute in ("id", "group", "subject", "time"):
        assert each(reading, attribute) == each(clean, attribute)
    assert reading.warnings == []


@pytest.mark.parametrize(
    "preamble",
    [
        "Subject,S01\nTime,10:31\nTrial,3\n",
        "Mass,71.5\nHeight,1.8\nRate,100\nFrames,12\n",
        "# exported by the lab\n# time, value\n",
        "Study,K-12,Operator,JS,Site,Leeds\n",
    ],
)
@pytest.mark.parametrize("kind", ["long", "wide", "rows"])
def test_export_details_above_the_header(kind, preamble):
    samples.assert_is_the_sample(read(preamble + text(FORMATS[kind][0])))


def test_header_row_reaches_below_a_long_preamble():
    samples.assert_is_the_sample(read("key,1\n" * 150 + text(wide_rows()), header_row=151))


@pytest.mark.parametrize(
    ("rows", "units", "expected"),
    [
        (long_rows(), ["", "", "s", "deg", ""], ("s", "deg")),
        (long_rows(), ["text", "text", "[ms]", "[N·m/kg]", "text"], ("ms", "N·m/kg")),
        (long_rows(), ["", "", "-", "-", ""], (None, None)),
        (wide_rows(), ["(sec)", *["degrees"] * 5], ("s", "deg")),
        ([row[1:] for row in wide_rows()], ["BW"] * 5, (None, "BW")),
        ([row[1:] for row in wide_rows()], ["-"] * 5, (None, None)),
    ],
)
def test_a_row_of_units(rows, units, expected):
    reading = read([rows[0], units, *rows[1:]])
    assert (each(reading, "id"), each(reading, "values")) == (samples.IDS, VALUES)
    assert (reading.time_unit, reading.value_unit) == expected


@pytest.mark.parametrize("rows", [long_rows(), wide_rows()])
def test_rows_out_of_order(rows):
    body = random.Random(1).sample(rows[1:], len(rows) - 1)
    reading = read([rows[0], *body])
    reading.curves.sort(key=lambda curve: curve.id)
    samples.assert_is_the_sample(reading)
    assert reading.warnings == []


def test_files_joined_end_to_end():
    rows = long_rows()
    parts = [rows[:25], [rows[0], *rows[25:]]]
    samples.assert_is_the_sample(read(b"".join(text(part).encode("utf-8-sig") for part in parts)))


def with_value(cell, row=4, delimiter=","):
    rows = long_rows()
    rows[row][3] = cell
    return text(rows, delimiter)


@pytest.mark.parametrize("row", [1, 4, 12])
@pytest.mark.parametrize("cell", ["", " ", "NA", "NaN", "n/a", "#N/A", "NULL", "-", "."])
def test_missing_samples(cell, row):
    reading = read(with_value(cell, row))
    missing = [math.isnan(value) for value in reading.curves[0].values]
    assert (missing, codes(reading)) == ([i == row - 1 for i in range(12)], ["gaps"])


def test_a_stand_in_for_missing_is_flagged_until_named():
    assert codes(read(with_value("-999.0"))) == ["suspect_values"]
    assert codes(read(with_value("-999.0"), missing="-999")) == ["gaps"]
    assert codes(read(with_value("lost"), missing="x, lost")) == ["gaps"]


@pytest.mark.parametrize("row", [1, 60])
@pytest.mark.parametrize(
    "cell", ["inf", "1e999", "1_0", "12.345.678", "01. Mai", "(3.5)", "10²", "<5"]
)
def test_a_bad_number_names_its_row(cell, row):
    error = refusal(with_value(cell, row))
    assert (error.row, error.field) == (row + 1, "value")
    assert cell in str(error)


@pytest.mark.parametrize("cell", ["1,234.5", "1.234,5", "1 234,5", "1\u00a0234,5", "1'234.5"])
def test_thousands_with_one_meaning(cell):
    content = f"frame\tforce\n1\t987\n2\t{cell}\n3\t950\n4\t870\n"
    assert each(read(content), "values") == [[987, 1234.5, 950, 870]]


def test_thousands_with_two_meanings_need_the_option():
    content = "frame\tforce\n1\t987\n2\t1,234\n3\t1,500\n4\t870\n"
    error = refusal(content)
    assert (error.row, error.field, error.choices) == (3, "decimal", ["point", "comma"])
    assert each(read(content, decimal="point"), "values") == [[987, 1234, 1500, 870]]
    assert each(read(content, decimal="comma"), "values") == [[987, 1.234, 1.5, 870]]
    continental = "time;force\n0,1;987\n0,2;1.234\n0,3;1.500\n0,4;870\n"
    assert refusal(continental).field == "decimal"
    assert each(read(continental, decimal="comma"), "values") == [[987, 1234, 1500, 870]]


@pytest.mark.parametrize("rows", [long_rows(), wide_rows(), [r[:2] for r in wide_rows()]])
def test_commas_in_both_roles_are_refused(rows):
    assert "semicolons" in str(refusal(text(rows, ",", ",")))


@pytest.mark.parametrize("row", [14, 58])
def test_a_stray_quote_does_not_swallow_rows(row):
    rows = [[*cells, "note"] for cells in long_rows()]
    rows[row][5] = '"slipped'
    assert refusal(rows).row == row + 1


def with_group(name):
    return text(long_rows()).replace("knee pain", name)


@pytest.mark.parametrize("name", ["Contrôle", "Größe", "lesão-ação", "30°"])
def test_western_code_page(name):
    reading = read(with_group(name).encode("cp1252"))
    assert reading.curves[-1].group == name
    assert "cp1252" in " ".join(reading.how)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Łódź", "cp1250"),
        ("Контроль", "cp1251"),
        ("対照群", "cp932"),
        ("男", "gbk"),
        ("환자", "cp949"),
    ],
)
def test_other_code_pages_need_the_option(name, encoding):
    content = with_group(name).encode(encoding)
    error = refusal(content)
    assert (error.field, error.row) == ("encoding", 26)
    assert encoding in error.choices
    assert read(content, encoding=encoding).curves[-1].group == name


@pytest.mark.parametrize("encoding", ["klingon", "zip", "punycode", "utf-32", "a\0"])
def test_useless_encodings_are_refused(encoding):
    assert refusal(long_rows(), encoding=encoding).field == "encoding"


def test_accents_are_composed():
    assert read(with_group(unicodedata.normalize("NFD", "blessé"))).curves[-1].group == "blessé"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"curve,time,value\n", "no rows"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "not text"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), ".xlsx"),
        (b"file,group\nwalk.mot,control\n", "No column of values"),
    ],
)
def test_files_without_curves(content, cause):
    assert cause in str(refusal(content))
