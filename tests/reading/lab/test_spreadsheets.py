""".xls and .ods, and the process that opens them."""

import io

import pytest
import xlwt

from service.reading import isolation
from service.reading.archive import File
from service.reading.files import ReadError, ReadLimits, TooLarge
from tests.reading.samples import (
    VALUES,
    assert_is_the_sample,
    each,
    long_rows,
    read,
    refusal,
    wide_rows,
    workbook,
    zipped,
)

pytestmark = pytest.mark.usefixtures("one_converter")
# These stand for a number shown as 007, and a formula that failed.
PADDED, FAILED = object(), object()


class Clock(float):
    pass


def xls(**sheets):
    book, stream = xlwt.Workbook(), io.BytesIO()
    padded, clock = (xlwt.easyxf(num_format_str=own) for own in ("000", "mm:ss.00"))
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        sheet.visibility = int(title == "Hidden")
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                if value is PADDED:
                    sheet.write(r, c, 7, padded)
                elif value is FAILED:
                    sheet.row(r).set_cell_error(c, "#DIV/0!")
                elif isinstance(value, Clock):
                    sheet.write(r, c, value / 86400, clock)
                else:
                    sheet.write(r, c, value)
    book.save(stream)
    return {"a.xls": stream.getvalue()}


def ods(repeat=1, **sheets):
    def cell(value):
        if isinstance(value, str):
            stored, shown = "", value.replace(" ", "<text:s/>")
        elif isinstance(value, Clock):
            stored, shown = f'office:time-value="PT00H01M{value - 60:.2f}S"', "01:00"
        else:
            number, shown = {PADDED: (7, "007"), FAILED: (0, "#DIV/0!")}.get(value, (value, "1,2"))
            stored = f'office:value="{number}"'
        note = "<office:annotation><text:p>a note</text:p></office:annotation>"
        return f"<table:table-cell {stored}>{note}<text:p>{shown}</text:p></table:table-cell>"

    def row(cells, times):
        blanks = '<table:table-cell table:number-columns-repeated="16000"/>'
        start = f'<table:table-row table:number-rows-repeated="{times}">'
        return f"{start}{''.join(map(cell, cells))}{blanks}</table:table-row>"

    spaces = " ".join(
        f'xmlns:{part}="urn:oasis:names:tc:opendocument:xmlns:{part}:1.0"'
        for part in ("office", "style", "table", "text")
    )
    style = '<style:style style:name="Hidden"><style:table-properties table:display="false"/>'
    tables = "".join(
        f'<table:table table:name="{title}" table:style-name="{title}">'
        f"{''.join(row(own, repeat) for own in rows)}{row([], 10**6)}</table:table>"
        for title, rows in sheets.items()
    )
    content = f"<office:document {spaces}>{style}</style:style>{tables}</office:document>"
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return {"a.ods": zipped({"mimetype": kind, "content.xml": content})}


either = pytest.mark.parametrize("save", [xls, ods])


@either
def test_the_visible_sheet_is_read(save):
    reading = read(save(Hidden=wide_rows(), Data=long_rows()), decimal="comma")
    assert_is_the_sample(reading)
    assert each(reading, "group")[-1] == "knee pain"
    assert refusal(save(Pre=wide_rows(), Post=wide_rows())).choices == ["Pre", "Post"]


@either
def test_ids_errors_and_times_are_as_shown(save):
    rows = [[PADDED, Clock(60 + n / 4), value] for n, value in enumerate(VALUES[0])]
    rows[3][2] = FAILED
    (curve,) = read(save(Data=[["curve", "time", "value"], *rows])).curves
    assert curve.id == "007"
    assert curve.time == pytest.approx([60 + n / 4 for n in range(12)])
    assert curve.values[:5] == pytest.approx(
        [*VALUES[0][:3], float("nan"), VALUES[0][4]], nan_ok=True
    )


def test_bombs_passwords_and_other_documents():
    bomb = ods(repeat=10**9, Data=wide_rows())
    assert isinstance(refusal(bomb, ReadLimits(expanded_bytes=10**5)), TooLarge)
    locked = b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le")
    assert "password" in str(refusal({"a.xlsx": locked}))
    assert "damaged" in str(refusal({"a.xls": xls(Data=long_rows())["a.xls"][:2000]}))
    letter = zipped({"mimetype": "application/vnd.oasis.opendocument.text", "content.xml": ""})
    assert "kind of document" in str(refusal({"letter": letter}))


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["import os; os.abort()", "while True: pass"])
def test_a_library_that_crashes_or_hangs_is_contained(fault, tmp_path, monkeypatch):
    content = workbook(Data=long_rows())
    (tmp_path / "openpyxl.py").write_text(fault)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(isolation, "BASE_SECONDS", 1.0)
    with isolation.Converter() as converter, pytest.raises(ReadError, match="damaged"):
        converter.convert(File("a.xlsx", content, "workbook", len(content)), 10**6, {})
