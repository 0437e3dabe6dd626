"""Which sheets of an xlsx workbook to read."""

import io

from sampler.notices import name_some
from service.reading.archive import File
from service.reading.context import Context
from service.reading.errors import ReadError
from service.reading.isolation import Converter
from service.reading.study.manifest import is_manifest
from service.reading.text.names import split_list
from service.reading.text.sheet import Sheet


def sheets_of(file: File, converter: Converter, context: Context) -> list[Sheet]:
    """The sheets of data, and any that is a manifest."""
    most = file.expanded_size + context.left("expanded_bytes")
    header, payload = converter.convert(file, most)
    context.spend("expanded_bytes", max(len(payload) - file.expanded_size, 0), file.path)
    stream = io.BytesIO(payload)
    sheets = {
        Sheet(file.path, stream.read(entry["bytes"]), ",", entry["title"]): entry["visible"]
        for entry in header["sheets"]
    }
    visible = [sheet for sheet, shown in sheets.items() if shown and sheet.text.strip()]
    beside_others = context.several_sources or len(visible) > 1
    manifests = [sheet for sheet in visible if beside_others and is_manifest(sheet, context)]
    others = [sheet for sheet in visible if sheet not in manifests]
    data = [sheet for sheet in others if sheet.holds_data()]
    wanted = context.options.sheet
    if manifests and not data:
        return manifests
    context.used.add("sheet")
    if wanted and wanted != "*":
        data = _named(wanted, list(sheets), file.path)
    elif len(data) > 1 and not wanted:
        titles = [str(sheet.title) for sheet in data]
        message = (
            f"Several sheets hold data: {name_some(titles, 20)}. Set `sheet` to one of them, to "
            "several separated by commas, or to * for all."
        )
        raise ReadError(message, file=file.path, field="sheet", choices=titles)
    data = data or others[:1]
    if not data:
        raise ReadError("The workbook is empty.", file=file.path)
    if unread := [str(sheet.title) for sheet in sheets if sheet not in data + manifests]:
        context.say(file.path, f"Sheets left out: {name_some(unread)}.")
    return data + [sheet for sheet in manifests if sheet not in data]


def _named(wanted: str, sheets: list[Sheet], path: str) -> list[Sheet]:
    by_title = {str(sheet.title).strip().casefold(): sheet for sheet in sheets}
    titles = [wanted] if wanted.casefold() in by_title else split_list(wanted)
    if not titles or any(title.casefold() not in by_title for title in titles):
        choices = [str(sheet.title) for sheet in sheets]
        message = f"There is no sheet {wanted!r}. The sheets are {name_some(choices, 20)}."
        raise ReadError(message, file=path, field="sheet", choices=choices)
    return list(dict.fromkeys(by_title[title.casefold()] for title in titles))
