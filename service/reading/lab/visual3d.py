"""Visual3D ASCII: five header rows (file, signal, type, folder, component), then numbered items."""

from collections import Counter
from itertools import islice, zip_longest

from sampler.notices import name_some
from service.reading.context import Context
from service.reading.series import Series, in_time_order, without_padding
from service.reading.signals import Channel, choose_all
from service.reading.text.cells import label
from service.reading.text.columns import Columns
from service.reading.text.footer import data_rows
from service.reading.text.sheet import Sheet


def recognises(sheet: Sheet) -> bool:
    return _item_cell(sheet) is not None


def _item_cell(sheet: Sheet) -> tuple[int, int] | None:
    """Where the word ITEM stands, below four blank cells."""
    rows = [cells for _, cells in sheet.head(20)]
    for at, cells in enumerate(rows[4:], 4):
        if "ITEM" in (words := [cell.upper() for cell in cells]):
            column = words.index("ITEM")
            if not any(any(row[column : column + 1]) for row in rows[at - 4 : at]):
                return at, column
    return None


def read(sheet: Sheet, context: Context) -> list[Series]:
    rows = sheet.rows()
    at, item_column = _item_cell(sheet) or (4, 0)
    header = [map(label, cells) for _, cells in islice(rows, at + 1)][-5:]
    described = list(zip_longest(*header, fillvalue=""))
    titles = [f"{own[0]} {own[4]}" for own in described]
    columns = Columns(sheet, titles, data_rows(rows, [], sheet, context), context)
    columns.refuse_cells_beyond(len(described))

    # One name may stand in several folders, such as ORIGINAL and PROCESSED.
    signals: dict[tuple[str, str, str, str], list[int]] = {}
    for column, (_, name, kind, folder, component) in enumerate(described):
        if name:
            signals.setdefault((name, kind, folder, component), []).append(column)
    channels = [Channel(name, axis, f"{kind}/{folder}") for name, kind, folder, axis in signals]
    found = []
    for signal, chosen in choose_all(channels, sheet.name, context).items():
        members = list(signals.values())[chosen]
        context.require("curves", len(members), sheet.name)
        context.say(
            sheet.name,
            f"A Visual3D export with a column per trial; the signal is {channels[chosen].short!r}, "
            "and time is the item number.",
        )
        files = [own[0] for own in described]
        found += _trials(columns, files, members, item_column, signal)
    return found


def _trials(
    columns: Columns, files: list[str], members: list[int], item_column: int, signal: str | None
) -> list[Series]:
    sheet, context = columns.sheet, columns.context
    if without := sorted(set(files) - {files[column] for column in members} - {""}):
        lack = f"no signal {signal!r}" if signal else "no such signal, so left out"
        message = f"{name_some(without)}: {lack}."
        context.warn("empty_curves", sheet.name, message)
    trials = [files[column].replace("\\", "/").rpartition("/")[2] for column in members]
    totals, seen = Counter(trials), Counter[str]()
    items, found = columns.times(item_column), []
    for column, trial in zip(members, trials, strict=True):
        seen[trial] += 1
        name = trial[:-4] if trial.lower().endswith(".c3d") else trial
        name = f"{name}_{seen[trial]}" if totals[trial] > 1 else name
        if not columns.sample(column):
            context.warn("empty_curves", sheet.name, f"{name!r} has no values and was left out.")
            continue
        values = columns.numbers(column)
        order = in_time_order(columns, items, values)
        series = Series(items[order], values[order], name or None, time_unit="frame")
        series.signal = signal
        found.append(without_padding(series, columns))
    return found
