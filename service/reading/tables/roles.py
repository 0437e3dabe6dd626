"""Which column is which: what the options say, and otherwise what the names suggest."""

from collections.abc import Collection
from dataclasses import dataclass, field

from sampler.checks import MOST_LANDMARKS
from sampler.notices import name_some
from service.reading.errors import ReadError
from service.reading.text import names
from service.reading.text.cells import is_number, to_number, to_time
from service.reading.text.columns import Columns

# Groups and subjects may come from where a curve was found, in place of a column.
PLACES = ("@file", "@folder", "@sheet")


@dataclass
class Roles:
    """Positions of columns. `rest` are those with no role; `spare` lost theirs to a better one."""

    curve: list[int] = field(default_factory=list)
    group: list[int] = field(default_factory=list)
    subject: list[int] = field(default_factory=list)
    qualifiers: list[int] = field(default_factory=list)
    clocks: list[int] = field(default_factory=list)
    value: int | None = None
    signal: int | None = None
    landmarks: dict[str, int] = field(default_factory=dict)
    # Those that `covariate_columns` names, as it spells them.
    covariates: dict[int, str] = field(default_factory=dict)
    incomplete: int | None = None
    unit: int | None = None
    rest: list[int] = field(default_factory=list)
    spare: list[int] = field(default_factory=list)

    @property
    def labels(self) -> list[int]:
        return list(dict.fromkeys([*self.subject, *self.group, *self.qualifiers, *self.curve]))


def named_columns(columns: Columns, option: str, *, optional: bool = False) -> list[int] | None:
    """The columns that an option names, or None if it is not set or is meant for another file."""
    context = columns.context
    wanted: str | None = getattr(context.options, option)
    if wanted is None:
        return None
    whole = _position(columns, wanted)
    found = (
        [whole] if whole is not None else [_position(columns, n) for n in names.split_list(wanted)]
    )
    if whole is None and wanted.lower() in ("none", *PLACES):
        found = []
    if None in found:
        if optional or option in context.settled:
            return None
        raise _no_such_column(columns, option, wanted)
    if len(found) > 1 and option in ("time_column", "value_column"):
        raise columns.error(f"`{option}` takes a single column.", field=option)
    context.used.add(option)
    return [column for column in found if column is not None]


def _no_such_column(columns: Columns, option: str, wanted: str) -> ReadError:
    titles = [columns.title(column) for column in range(len(columns.names))]
    message = (
        f"`{option}` names {wanted!r}, but the columns are {name_some(titles, 30)}. "
        "If these are not the names, set `header_row`."
    )
    return columns.error(message, field=option, choices=titles)


def _position(columns: Columns, wanted: str) -> int | None:
    for simplify in (str, str.casefold, lambda name: names.key(names.without_unit(name))):
        own = [simplify(name) for name in columns.names]
        if simplify(wanted) and simplify(wanted) in own:
            return own.index(simplify(wanted))
    unnamed = (column for column, name in enumerate(columns.names) if not name)
    return next((column for column in unnamed if columns.title(column) == wanted.upper()), None)


def landmark_columns(columns: Columns, named: list[int] | None) -> dict[str, int]:
    events = {column: names.landmark_in(name) for column, name in enumerate(columns.names)}
    chosen = [column for column, event in events.items() if event] if named is None else named
    if len(chosen) > MOST_LANDMARKS:
        message = f"There are more than {MOST_LANDMARKS} landmark columns. Choose some."
        raise columns.error(message, field="landmark_columns")
    return {events[c] or names.without_unit(columns.title(c)): c for c in chosen}


def _covariate_columns(columns: Columns, label_rows: Collection[str]) -> dict[int, str]:
    """A manifest may hold some of them, and the table the others."""
    context = columns.context
    found = {}
    for name in names.split_list(context.options.covariate_columns):
        if (column := _position(columns, name)) is not None:
            found[column] = name
            context.used.add("covariate_columns")
        elif "covariate_columns" not in context.settled and not row_called(
            name, [*label_rows, "none"]
        ):
            raise _no_such_column(columns, "covariate_columns", name)
    return found


def row_called(wanted: str, label_rows: Collection[str]) -> str | None:
    plain = names.key(names.without_unit(wanted))
    return next((row for row in label_rows if names.key(names.without_unit(row)) == plain), None)


def require_columns(columns: Columns, label_rows: Collection[str]) -> None:
    """Refuse an option that `find_roles` let pass because it names one of `label_rows`."""
    for option in ("group_column", "subject_column", "covariate_columns"):
        for name in names.split_list(getattr(columns.context.options, option)):
            absent = _position(columns, name) is None and option not in columns.context.settled
            if absent and row_called(name, label_rows):
                raise _no_such_column(columns, option, name)


def find_roles(columns: Columns, label_rows: Collection[str] = ()) -> Roles:
    """Where each column is a curve, options may name `label_rows` in place of columns."""
    options = columns.context.options
    given: dict[str, list[int] | None] = {}
    for role in ("curve", "group", "subject", "time", "value"):
        wanted = names.split_list(getattr(options, f"{role}_column"))
        in_rows = role in ("group", "subject") and any(
            row_called(name, label_rows) and _position(columns, name) is None for name in wanted
        )
        given[role] = [] if in_rows else named_columns(columns, f"{role}_column")
    covariates = _covariate_columns(columns, label_rows)
    landmarks = landmark_columns(columns, named_columns(columns, "landmark_columns"))
    taken = {*landmarks.values(), *(column for own in given.values() for column in own or [])}
    for name in [options.signal, options.cut_signal, *names.split_list(options.signals)]:
        signal = _position(columns, name or "")
        if signal is not None and names.role_of(columns.names[signal]) != "value":
            taken.add(signal)
    # Age is a covariate here, not the time; a condition may be both a covariate and the group.
    taken |= {c for c in covariates if names.role_of(columns.names[c]) in ("time", "maybe_time")}
    found = _by_name(columns, taken)
    guess = {role: found.get(role, []) for role in ("curve", "group", "subject", "qualifier", "id")}

    curve = guess["curve"][:1]
    if curve and names.ranked_role(columns.names[curve[0]]) != ("curve", 0):
        curve = sorted(guess["curve"])
    # Beside a trial or a curve, a plain "id" is the person.
    if ids := guess["id"][:1]:
        if not (curve or given["curve"]):
            curve = ids
        elif not guess["subject"] and names.key(columns.names[ids[0]]) == "id":
            guess["subject"] = ids
    clocks = found.get("time") or found.get("maybe_time", [])[:1]
    roles = Roles(
        curve=_either(given["curve"], curve),
        group=_either(given["group"], guess["group"][:1]),
        subject=_either(given["subject"], guess["subject"][:1]),
        clocks=_either(given["time"], clocks),
        value=next(iter(_either(given["value"], found.get("value", []))), None),
        signal=next(iter(found.get("signal", [])), None),
        landmarks=landmarks,
        covariates=covariates,
        incomplete=next(iter(found.get("incomplete", [])), None),
    )
    if given["value"] is None and len(found.get("value", [])) > 1:
        roles.value = None
    if not given["curve"]:
        others = [*guess["subject"], *guess["group"], *guess["qualifier"]]
        roles.qualifiers = [column for column in others if column not in roles.labels]
    assigned = {*roles.labels, *roles.clocks, *landmarks.values(), roles.value, roles.signal}
    if roles.signal is not None:
        units = (c for c, name in enumerate(columns.names) if names.key(name) in ("unit", "units"))
        roles.unit = next((column for column in units if column not in taken), None)
    assigned |= {*covariates, roles.incomplete, roles.unit}
    unfit = {c for role, own in found.items() if role not in ("value", "maybe_time") for c in own}
    for column in range(len(columns.names)):
        if column not in assigned and (columns.names[column] or not columns.is_blank(column)):
            (roles.spare if column in unfit else roles.rest).append(column)
    return roles


def _either(given: list[int] | None, guessed: list[int]) -> list[int]:
    return guessed if given is None else given


def _by_name(columns: Columns, taken: set[int]) -> dict[str, list[int]]:
    """Columns by role, best name first. The content must suit the name."""
    ranked = []
    by_sample = any(names.role_of(name) in ("time", "value") for name in columns.names)
    for column, name in enumerate(columns.names):
        role, rank = names.ranked_role(name)
        if role is None or column in taken or columns.is_blank(column):
            continue
        sample = columns.sample(column)
        if role in ("time", "maybe_time"):
            timely = 4 * sum(to_time(cell, ".") is not None for cell in sample) >= len(sample) > 0
            coordinate = name.lower() == "x" and {"z", "Z"} & set(columns.names)
            if role == "maybe_time" and (coordinate or not (timely and starts_rising(sample))):
                continue
            if not timely:
                # "pre" and "post" are occasions, not times.
                role = "qualifier" if len(set(sample)) < len(sample) else role
                rank += 100
        elif role != "value" and _is_measurement(sample):
            continue
        elif role == "id" and by_sample and len(columns.labels(column)[1]) == columns.length:
            # A database gives every sample an id of its own.
            role = "row_number"
        ranked.append((rank, column, role))
    found: dict[str, list[int]] = {}
    for _, column, role in sorted(ranked):
        found.setdefault(role, []).append(column)
    return found


def starts_rising(sample: list[str]) -> bool:
    times = [to_time(cell) or 0.0 for cell in sample[:4]]
    return len(set(times)) == 4 and times == sorted(times)


def _is_measurement(sample: list[str]) -> bool:
    """A column called "patient" or "run" that holds changing fractions is a curve."""
    numbers = [to_number(cell) or 0.0 for cell in sample if is_number(cell)]
    changing = len(set(numbers)) > len(sample) / 2
    return changing and len(numbers) == len(sample) and any(number % 1 for number in numbers)


def describe(columns: Columns, shape: str, roles: Roles, **more: list[int]) -> None:
    parts = {"curve": roles.curve, "group": roles.group, "subject": roles.subject, **more}
    parts["landmarks"] = list(roles.landmarks.values())
    told = [
        f"{role}: {name_some([columns.title(column) for column in own])}"
        for role, own in parts.items()
        if own
    ]
    columns.context.say(
        columns.sheet.name, f"{shape} ({'; '.join(told)})." if told else f"{shape}."
    )
