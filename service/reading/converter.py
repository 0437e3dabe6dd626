"""The child process of `isolation.py`: workbooks and files of arrays become CSV text.

Messages are a line of JSON and then raw bytes; nothing is pickled. Libraries are imported late, so
that the parent never loads them.
"""

import csv
import io
import json
import os
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import IO, Any

from service.reading.lab.converted.excel import xls_grids, xlsx_grids
from service.reading.lab.converted.grid import Grid, Refusal
from service.reading.lab.converted.ods import ods_grids

Answer = tuple[dict[str, Any], bytes]
_WORKBOOKS = {"xlsx": xlsx_grids, "xls": xls_grids, "ods": ods_grids}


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


def converted(request: dict[str, Any], content: bytes) -> Answer:
    if request["format"] in _WORKBOOKS:
        return _as_text(_WORKBOOKS[request["format"]](content), request["most"])
    from service.reading.lab.converted.arrays import Choice
    from service.reading.lab.converted.variables import variables_in

    choice = Choice(variables_in(content, request["format"]), **request["options"])
    header, payload = _as_text(choice.grids(), request["most"])
    return {**header, "remarks": choice.remarks, "warnings": choice.warnings}, payload


def _as_text(grids: Iterable[Grid], most: int) -> Answer:
    sheets, texts = [], []
    for title, rows, visible, options in grids:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        for cells in rows:
            while cells and not cells[-1]:
                cells.pop()
            if text.tell() + sum(map(len, cells)) > most:
                return {"fault": "too_large"}, b""
            writer.writerow([cell.replace("\r", " ") for cell in cells])
        texts.append(text.getvalue().replace("\0", "").encode(errors="replace"))
        most -= len(texts[-1])
        sheets.append(
            {"title": title, "visible": visible, "options": options, "bytes": len(texts[-1])}
        )
    return {"sheets": sheets}, b"".join(texts)


def _limit(memory: int, seconds: float) -> None:
    """The limit on processor time ends a loop even if the parent has died."""
    if sys.platform != "win32":
        import resource

        for kind, most in (
            (resource.RLIMIT_AS, memory),
            (resource.RLIMIT_CPU, int(time.process_time() + seconds) + 1),
            (resource.RLIMIT_CORE, 0),
        ):
            with suppress(ValueError, OSError):
                resource.setrlimit(kind, (most, resource.getrlimit(kind)[1]))


def main() -> None:
    # Whatever a library prints must not end up among the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    while True:
        request, content = receive(sys.stdin.buffer)
        _limit(request["memory"], request["seconds"])
        try:
            answer = converted(request, content)
        except Refusal as refusal:
            answer = {"fault": "refused", "message": str(refusal), **vars(refusal)}, b""
        except MemoryError:
            answer = {"fault": "too_large"}, b""
        except ImportError:
            answer = {"fault": "not_installed"}, b""
        except Exception:
            answer = {"fault": "damaged"}, b""
        send(answers, *answer)


if __name__ == "__main__":
    main()
