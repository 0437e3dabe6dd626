"""Which sheets of a workbook to read. A file of arrays is a workbook of its variables."""

import io
from dataclasses import dataclass, field
from typing import Any

from sampler.notices import name_some
from service.reading.archive import ARRAYS, File, format_of
from service.reading.context import Context
from service.reading.errors import ReadError
from service.reading.isolation import Converter
from service.reading.study.manifest import is_manifest
from service.reading.text.names import split_list
from service.reading.text.sheet import Sheet


@dataclass(frozen=True)
class ConvertedSheet(Sheet):
    """`options` replace the sender's: `layout`, for one, has already served to turn a matrix."""

    options: dict[str, Any] | None = field(default=None, compare=False)


def sheets_of(file: File, converter: Converter, context: Context) -> list[Sheet]:
    """The sheets of data, and any that is a manifest."""
    if format_of(file) in ARRAYS:
        return _variables(file, converter, context)
    sheets = _converted(file, converter, context)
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


def _variables(file: File, converter: Converter, context: Context) -> list[Sheet]:
    """The converter chooses among them, since the others may be far too large to turn into text."""
    context.used.add("sheet")
    try:
        return list(_converted(file, converter, context))
    except ReadError as error:
        # Beside other files, one that holds no curves is likelier to be notes than a mistake.
        if not context.several_sources or error.field != "files":
            raise
        context.warn("no_data", "", f"{error} It was left out.")
        return []


def _converted(file: File, converter: Converter, context: Context) -> dict[Sheet, bool]:
    """Each sheet, and whether it is visible."""
    most = file.expanded_size + context.left("expanded_bytes")
    options = context.options.model_dump(include={"sheet", "layout", "signal", "signals"})
    header, payload = converter.convert(file, most, options)
    context.spend("expanded_bytes", max(len(payload) - file.expanded_size, 0), file.path)
    for remark in header.get("remarks", []):
        context.say(file.path, remark)
    for code, messages in header.get("warnings", {}).items():
        for message in messages:
            context.warn(code, file.path, message)
    stream = io.BytesIO(payload)
    return {
        ConvertedSheet(
            file.path, stream.read(entry["bytes"]), ",", entry["title"], entry["options"]
        ): entry["visible"]
        for entry in header["sheets"]
    }


def _named(wanted: str, sheets: list[Sheet], path: str) -> list[Sheet]:
    by_title = {str(sheet.title).strip().casefold(): sheet for sheet in sheets}
    titles = [wanted] if wanted.casefold() in by_title else split_list(wanted)
    if not titles or any(title.casefold() not in by_title for title in titles):
        choices = [str(sheet.title) for sheet in sheets]
        message = f"There is no sheet {wanted!r}. The sheets are {name_some(choices, 20)}."
        raise ReadError(message, file=path, field="sheet", choices=choices)
    return list(dict.fromkeys(by_title[title.casefold()] for title in titles))
