"""From text in any encoding to UTF-8."""

import codecs
import re
from contextlib import suppress
from itertools import islice

from service.reading.context import Context
from service.reading.errors import ReadError

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp932", "gbk", "cp949", "big5"),
    *("cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874", "cp850", "mac_roman"),
)
_NOT_FOR_FILES = {"idna", "punycode", "raw-unicode-escape", "unicode-escape", "undefined", "utf-7"}
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_AS_CP1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_WESTERN_SIGNS = set("°µ²·±€§©®\u00d7\u00a0\u2013\u2014\u2018\u2019\u201c\u201d\u201e\u2026")


def is_text(content: bytes) -> bool:
    start = content[:4096]
    if start.startswith(tuple(_MARKS)) or _unmarked_utf16(start):
        return True
    controls = len(start) - len(start.translate(None, bytes([*range(1, 9), *range(14, 26)])))
    return controls <= len(start) / 100 and start.count(0) <= len(start) / 4


def to_utf8(path: str, content: bytes, context: Context) -> bytes:
    """Also drops NULs, byte-order marks and the end-of-file mark of DOS."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    chosen = None if content.startswith(codecs.BOM_UTF8) else context.options.encoding
    if encoding := marked or chosen or _unmarked_utf16(content[:4096]):
        content = _recoded(path, content, encoding)
        context.say(path, f"The text is in {encoding}.")
    elif not content.isascii():
        try:
            content.decode()
        except UnicodeDecodeError as fault:
            content = _from_western(path, content, fault.start, context)
    return content.replace(b"\0", b"").replace(codecs.BOM_UTF8, b"").removesuffix(b"\x1a")


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _recoded(path: str, content: bytes, encoding: str) -> bytes:
    try:
        if codecs.lookup(encoding).name not in _NOT_FOR_FILES:
            return content.decode(encoding).encode()
    except UnicodeError:
        message = f"The text is not valid {encoding}. It is damaged, or needs another `encoding`."
        raise ReadError(message, file=path, field="encoding", choices=_CODE_PAGES) from None
    except (LookupError, ValueError):
        pass
    raise ReadError(f"Unknown encoding {encoding!r}.", field="encoding", choices=_CODE_PAGES)


def _from_western(path: str, content: bytes, first_stray: int, context: Context) -> bytes:
    """Take bytes that are not UTF-8 as cp1252, if Western words result. No file says its page."""
    text = content.decode(errors="surrogateescape")
    letters = False
    for stray in islice(_STRAY_BYTES.finditer(text), 10_000):
        run = stray[0].translate(_AS_CP1252)
        around = (
            text[max(stray.start() - 1, 0) : stray.start()] + text[stray.end() : stray.end() + 1]
        )
        in_word = any(char.isalpha() for char in around)
        western = all(char.isalpha() or char in _WESTERN_SIGNS for char in run)
        signs = set(run) <= _WESTERN_SIGNS
        if not (western and around.isascii() and (signs or len(run) <= (2 if in_word else 1))):
            raise _unknown_code_page(path, content, first_stray)
        letters |= not signs
    context.say(path, "The text is in the Western Windows code page, cp1252.")
    if letters:
        word = _word_at(content, first_stray).decode("cp1252", "replace")
        message = f"The text was taken as cp1252, which gives {word!r}. If wrong, set `encoding`."
        context.warn("guessed_encoding", path, message)
    return text.translate(_AS_CP1252).encode()


def _word_at(content: bytes, position: int) -> bytes:
    before = re.split(rb"[^A-Za-z]", content[max(position - 20, 0) : position])[-1]
    return before + re.split(rb'[,;\t\r\n"]', content[position : position + 24])[0]


def _unknown_code_page(path: str, content: bytes, position: int) -> ReadError:
    word, readings = _word_at(content, position), {}
    for encoding in _CODE_PAGES:
        with suppress(UnicodeError):
            readings[encoding] = codecs.getincrementaldecoder(encoding)().decode(word)
    shown = ", ".join(f"{name} gives {text!r}" for name, text in list(readings.items())[:6])
    return ReadError(
        f"The text is not UTF-8, and does not say which code page it is in: {shown}. "
        "Set `encoding`, or save the file as UTF-8.",
        file=path,
        row=max(content.count(end, 0, position) for end in (b"\n", b"\r")) + 1,
        field="encoding",
        choices=list(readings),
    )
