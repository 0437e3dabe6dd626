import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from service.api.http import strict_json
from service.api.http.strict_json import JsonError, JsonLimits, JsonTooLarge, parse

awkward_text = st.text('"\\[]{},u0é🦵', max_size=6)
documents = st.recursive(
    st.none() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | awkward_text,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(awkward_text, inner, max_size=3),
)


def measure(value):
    """Depth, commas, and containers and strings, counted on the parsed document."""
    if not isinstance(value, list | dict):
        return 0, 0, isinstance(value, str)
    keys = len(value) if isinstance(value, dict) else 0
    children = value.values() if isinstance(value, dict) else value
    depths, commas, objects = zip((0, 0, 0), *map(measure, children), strict=True)
    return 1 + max(depths), max(len(value) - 1, 0) + sum(commas), 1 + keys + sum(objects)


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(documents, st.booleans(), st.sampled_from([1, 7, 1000]))
def test_limits_are_exact_whatever_the_strings_hold_and_the_chunks_cut(document, ascii, chunk):
    content = json.dumps(document, ensure_ascii=ascii).encode()
    depth, values, objects = measure(document)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(strict_json, "_CHUNK", chunk)
        assert parse(content, JsonLimits(depth, values, objects)) == document
        with pytest.raises(JsonError, match="nested"):
            parse(content, JsonLimits(depth - 1, values, objects))
        with pytest.raises(JsonTooLarge):
            parse(content, JsonLimits(depth, values - 1, objects))
        with pytest.raises(JsonTooLarge):
            parse(content, JsonLimits(depth, values, objects - 1))


@pytest.mark.parametrize(
    ("text", "path"),
    [
        ('{"a": [0, {"b": 1, "\\u0062": 1}]}', ("a", 1, "b")),
        ('{"a": NaN, "a": 1}', ("a",)),
        ("[1, Infinity]", (1,)),
        ('["\\ud83e\\uddb5", "\\uddb5\\ud83e"]', (1,)),
        ('{"a": {"\\u0000": 1}}', ("a",)),
    ],
)
def test_what_python_would_let_through_is_refused_with_its_place(text, path):
    with pytest.raises(JsonError) as caught:
        parse(text.encode(), JsonLimits(9, 99, 99))
    assert caught.value.path == path
