import io
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from service.errors import OverLimit
from service.exports import xlsx_writer
from service.exports.names import stems
from service.exports.tables import Table

AWKWARD = ["=1+1", "{=A1}", "007", "1e5", "TRUE", "http://a.b", "<r>a</r>", "_x0041_", " a\x01\n膝"]
PIECES = ["a", "A", "'", " ", "/", "[", "ü", "膝", "🦵", "\x01", "_2", "..", "x" * 29]
NAMES = st.lists(st.lists(st.sampled_from(PIECES), max_size=4).map("".join), min_size=1, max_size=6)


def read(content):
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def test_text_comes_back_as_the_same_text():
    cells = [1.5, True, float("nan"), None, 2]
    [rows] = read(xlsx_writer.write_sheets([("a", Table(AWKWARD, [AWKWARD, cells]))])).values()
    assert rows[:2] == [AWKWARD, AWKWARD]
    assert rows[2][:5] == [1.5, True, "", "", 2]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(NAMES)
def test_any_titles_become_as_many_sheets(titles):
    content = xlsx_writer.write_sheets(
        (title, Table([f"{n}"], [])) for n, title in enumerate(titles)
    )
    book = read(content)
    assert [*book.values()] == [[[f"{n}"]] for n in range(len(titles))]
    assert all(len(name.encode("utf-16-le")) <= 62 for name in book)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(NAMES)
def test_any_names_become_as_many_variables(names):
    found = stems(names * 2)
    assert len({stem.lower() for stem in found}) == 2 * len(names)
    assert all(re.fullmatch(r"\w{1,63}", f"mean_subjects_{stem}", re.ASCII) for stem in found)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (Table(["a"], [()] * 1_048_576), "1,048,576 rows"),
        (Table(["a"] * 16_385, []), "16,385 columns"),
        (Table(["a"], [["x" * 32_768]]), "32,767 characters"),
    ],
)
def test_what_excel_cannot_hold_is_refused(table, words):
    with pytest.raises(OverLimit, match=words):
        xlsx_writer.write_sheets([("a", table)])
