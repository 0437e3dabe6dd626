"""Runs the libraries for workbooks and files of arrays in a process of their own.

A damaged or hostile file can make them crash, loop or fill the memory. One process serves all the
files of an upload; `converter.py` is what it runs.
"""

import os
import subprocess
import sys
import threading
from contextlib import ExitStack, suppress
from typing import Any, Self

from service.reading.archive import File, format_of
from service.reading.converter import receive, send
from service.reading.errors import ReadError, TooLarge

BASE_SECONDS = 20.0
SECONDS_PER_MEGABYTE = 2.0
BASE_MEMORY = 2**30
MEMORY_PER_BYTE = 8

_FAULTS = {
    "damaged": "The file is damaged or cut short, and cannot be read. Save it again.",
    "not_installed": "The library for this format (openpyxl, xlrd or h5py) does not load here.",
}


class Converter:
    """Starts its process at the first file, and ends it on leaving the `with` block."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _start(self) -> subprocess.Popen[bytes]:
        # The child parses strangers' files, so it gets none of the service's settings.
        environment = {k: v for k, v in os.environ.items() if not k.startswith("PHASEWISE_")}
        environment |= {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        environment |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        # HDF5 would otherwise load whichever filter a file names.
        environment |= {"HDF5_PLUGIN_PRELOAD": "::"}
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "service.reading.converter"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
        )
        self._cleanup.callback(_end, process)
        return process

    def convert(
        self, file: File, most_bytes: int, options: dict[str, Any]
    ) -> tuple[dict[str, Any], bytes]:
        process = self._process = self._process or self._start()
        assert process.stdin and process.stdout
        seconds = BASE_SECONDS + SECONDS_PER_MEGABYTE * file.expanded_size / 2**20
        memory = BASE_MEMORY + MEMORY_PER_BYTE * file.expanded_size
        request = {"format": format_of(file), "options": options, "most": most_bytes}
        request |= {"memory": memory, "seconds": seconds}
        deadline = threading.Timer(seconds, process.kill)
        deadline.start()
        try:
            send(process.stdin, request, file.content)
            header, payload = receive(process.stdout)
        except (OSError, ValueError):
            header, payload = {"fault": "damaged"}, b""
            self._process = None
        finally:
            deadline.cancel()
        if header.get("fault") == "too_large":
            raise TooLarge("The file expands to more than the limit allows.", file=file.path)
        if header.get("fault") == "refused":
            field, choices = header["field"], header["choices"]
            raise ReadError(header["message"], file=file.path, field=field, choices=choices)
        if "fault" in header:
            advice = " As .xlsx it may fare better." * (request["format"] in ("xls", "ods"))
            raise ReadError(_FAULTS[header["fault"]] + advice, file=file.path)
        return header, payload


def _end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()
