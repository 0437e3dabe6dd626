"""Which reader takes which of the files that motion-lab software saves."""

from dataclasses import replace

from service.reading.archive import File
from service.reading.context import Context
from service.reading.isolation import Converter
from service.reading.lab import anc, motive, opensim, qualisys, trc, vicon, visual3d
from service.reading.lab.c3d import reader as c3d
from service.reading.recording import Recording
from service.reading.series import Series
from service.reading.tables import layout
from service.reading.text.sheet import Sheet
from service.reading.workbook import ConvertedSheet

_TEXT_FORMATS = (opensim, trc, anc, motive, vicon, visual3d, qualisys)


def read_binary(file: File, converter: Converter, context: Context) -> Recording | list[Series]:
    return c3d.read(file.path, file.content, context)


def read_text(sheet: Sheet, context: Context) -> Recording | list[Series] | None:
    """None if the sheet is a plain table, of which nothing is known yet."""
    if isinstance(sheet, ConvertedSheet) and sheet.options:
        options = context.options.model_copy(update=sheet.options)
        return layout.read(sheet, replace(context, options=options))
    reader = next((each for each in _TEXT_FORMATS if each.recognises(sheet)), None)
    return reader.read(sheet, context) if reader else None
