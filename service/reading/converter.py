"""The child process of `isolation.py`: workbooks become CSV text, and C3D files become arrays.

Messages are a line of JSON and then raw bytes; nothing is pickled. Libraries are imported late, so
that the parent never loads them.
"""

import csv
import io
import json
import os
import re
import sys
import time
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import IO, Any

Answer = tuple[dict[str, Any], bytes]
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def send(stream: IO[bytes], header: dict[str, Any], payload: bytes) -> None:
    stream.write(json.dumps({**header, "bytes": len(payload)}).encode() + b"\n")
    stream.write(payload)
    stream.flush()


def receive(stream: IO[bytes]) -> tuple[dict[str, Any], bytes]:
    """Raises ValueError if the other side has gone."""
    header = json.loads(stream.readline())
    payload = stream.read(header["bytes"])
    if len(payload) != header["bytes"]:
        raise ValueError("The message is cut short.")
    return header, payload


def workbook_as_text(content: bytes, most: int) -> Answer:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    sheets, texts = [], []
    for sheet in book.worksheets:
        # The size that a sheet declares is often wrong.
        sheet.reset_dimensions()
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        for row in sheet.iter_rows():
            cells = ["" if cell.value is None else _cell_text(cell) for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if text.tell() + sum(map(len, cells)) > most:
                return {"fault": "too_large"}, b""
            writer.writerow(cells)
        texts.append(text.getvalue().replace("\0", "").encode(errors="replace"))
        most -= len(texts[-1])
        visible = sheet.sheet_state == "visible"
        sheets.append({"title": sheet.title, "visible": visible, "bytes": len(texts[-1])})
    return {"sheets": sheets}, b"".join(texts)


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, timedelta):
        return repr(value.total_seconds())
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).replace("\r", " ")
    if abs(value) < 1e15 and value == int(value):
        # An id such as 007 is often the number 7, shown with three digits.
        shown = cell.number_format
        return str(int(value)).zfill(len(shown) if set(shown) == {"0"} else 0)
    # A real number must not look like text in which the point may separate thousands.
    return repr(value) + "0" * bool(_LIKE_THOUSANDS.fullmatch(repr(value)))


def _limit(memory: int, seconds: float) -> None:
    """The limit on processor time ends a loop even if the parent has died."""
    with suppress(ImportError):
        import resource

        for kind, most in (
            (resource.RLIMIT_AS, memory),
            (resource.RLIMIT_CPU, int(time.process_time() + seconds) + 1),
            (resource.RLIMIT_CORE, 0),
        ):
            with suppress(ValueError, OSError):
                resource.setrlimit(kind, (most, resource.getrlimit(kind)[1]))


def main(folder: Path) -> None:
    # Whatever a library prints must not end up among the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    while True:
        request, content = receive(sys.stdin.buffer)
        _limit(request["memory"], request["seconds"])
        try:
            answer = workbook_as_text(content, request["most"])
        except ImportError:
            answer = {"fault": "not_installed"}, b""
        except Exception:
            answer = {"fault": "damaged"}, b""
        send(answers, *answer)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
