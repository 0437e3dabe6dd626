"""Which reader takes which of the files that motion-lab software saves."""

from service.reading.archive import File
from service.reading.context import Context
from service.reading.isolation import Converter
from service.reading.lab import opensim, qualisys, vicon, visual3d
from service.reading.lab.c3d import reader as c3d
from service.reading.recording import Recording
from service.reading.series import Series
from service.reading.text.sheet import Sheet

_TEXT_FORMATS = (opensim, vicon, visual3d, qualisys)


def read_binary(file: File, converter: Converter, context: Context) -> Recording | list[Series]:
    return c3d.read(file.path, file.content, context)


def read_text(sheet: Sheet, context: Context) -> Recording | list[Series] | None:
    """None if the sheet is a plain table."""
    reader = next((each for each in _TEXT_FORMATS if each.recognises(sheet)), None)
    return reader.read(sheet, context) if reader else None
