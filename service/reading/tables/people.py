"""Which curves are one person's, where no column is called subject."""

from collections.abc import Sequence

from service.reading.tables.pieces import count_repeats, roles_of
from service.reading.tables.roles import Roles
from service.reading.text import names
from service.reading.text.columns import Columns


def find_people(columns: Columns, roles: Roles, others: Sequence[int] = ()) -> None:
    """A name that comes again under another condition is a person's, and the curves are paired."""
    if roles.subject or columns.context.options.subject_column:
        return
    if roles_of(columns, roles.curve) == ["id"]:
        _take_ids_for_people(columns, roles)
        return
    for column in dict.fromkeys([*roles.curve, *roles.qualifiers, *others]):
        conditions = [c for c in [*roles.group, *roles.qualifiers] if c != column]
        unknown = roles_of(columns, [column]) == [None] and column not in roles.covariates
        if not (unknown and _varying(columns, column, conditions)):
            continue
        if names.kind_of_names(columns.labels(column)[1]) == "subject":
            roles.subject = [column]
            return
        if roles.group and column not in others:
            title = columns.title(column)
            message = (
                f"{title!r} repeats between groups. If it names people, set `subject_column` to "
                f"{title}, so that their curves are paired."
            )
            columns.context.warn("unused_labels", columns.sheet.name, message)


def _varying(columns: Columns, column: int, conditions: list[int]) -> list[int]:
    """Those of `conditions` that differ between rows with the same label in `column`."""
    if not conditions:
        return []
    codes, labels = columns.labels(column)
    return [
        other
        for other in conditions
        if columns.length - count_repeats([codes, columns.labels(other)[0]]) > len(labels)
    ]


def _take_ids_for_people(columns: Columns, roles: Roles) -> None:
    context = columns.context
    ids = columns.labels(roles.curve[0])[1]
    varying = _varying(columns, roles.curve[0], [*roles.group, *roles.qualifiers])
    cohorts = [c for c in roles.group if names.parts_people(columns.names[c])]
    # Each condition may have a file of its own.
    across_files = context.several_sources and roles.group and not cohorts
    if not (varying or (across_files and names.kind_of_names(ids) == "subject")):
        return
    title = columns.title(roles.curve[0])
    doubtful = set(varying) & set(cohorts)
    if doubtful and all(map(str.isdigit, ids)):
        message = (
            f"The numbers in {title!r} repeat between groups, and are taken as different people. "
            f"If they are the same people, set `subject_column` to {title}."
        )
        context.warn("doubtful_labels", columns.sheet.name, message)
        return
    roles.subject = list(roles.curve)
    if doubtful:
        message = (
            f"{title!r} repeats between groups, so it is taken as the subject and the curves are "
            "paired. If these are different people, set `subject_column` to none."
        )
        context.warn("doubtful_labels", columns.sheet.name, message)
