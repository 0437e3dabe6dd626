"""From terms such as `group,visit,group:visit` to a design matrix and the comparisons in it.

Factors are coded to sum to zero and numbers are centred. So beside an interaction, a term's own
effect is its average over the other factor's levels, or its value at the other number's mean.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import combinations, product
from math import prod

import numpy as np

from sampler.analysis.comparison import Comparison, Pair, Variable, Varies, cells_of
from sampler.arrays import Floats, Indices
from sampler.curves import Curve, covariate_names, subject_numbers
from sampler.notices import InputError, Notice, name_some

__all__ = ["DEFAULT_TERMS", "Design", "NoDesign", "Varies", "build_design"]

DEFAULT_TERMS = "group"
MOST_LEVELS = 30
MOST_COLUMNS = 60
MOST_COMPARISONS = 500
MOST_PARTS = 3
# A column that others explain to within this share of its size is theirs.
DEPENDENT = 1e-7

Term = tuple[str, ...]


class NoDesign(Exception):
    """The terms are understood, but these curves cannot tell their effects."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.notice = Notice(code=code, message=message)


@dataclass(frozen=True, eq=False)
class Design:
    terms: list[Term]
    matrix: Floats  # (curves, columns)
    subject_of: Indices
    unit_of: Indices  # one subject's trials under the same levels share a unit, and its weight
    comparisons: list[Comparison]


def parse_terms(curves: Sequence[Curve], terms: str | Sequence[str]) -> list[Term]:
    """An interaction brings the terms that it is made of. InputError names what is unknown."""
    known = ["group", *covariate_names(curves)]
    found: dict[frozenset[str], Term] = {}
    for text in (terms if isinstance(terms, str) else ",".join(terms)).split(","):
        parts = tuple(part.strip() for part in text.split(":"))
        if unknown := [part for part in parts if part not in known]:
            hint = " Subjects are allowed for without a term." if "subject" in unknown else ""
            raise InputError(
                f"There is no term {unknown[0]!r}. Choose from {name_some(known, 20)}, with commas "
                f"between terms and a colon for an interaction.{hint}",
                field="terms",
            )
        if len(set(parts)) < len(parts) or len(parts) > MOST_PARTS:
            message = f"The interaction {text!r} must join at most {MOST_PARTS} different terms."
            raise InputError(message, field="terms")
        for size in range(1, len(parts) + 1):
            for term in combinations(parts, size):
                found.setdefault(frozenset(term), term)
    return sorted(found.values(), key=len)


def build_design(
    curves: Sequence[Curve], terms: str | Sequence[str] = DEFAULT_TERMS, control: str | None = None
) -> Design:
    """Raises InputError for a faulty request, and NoDesign if the curves cannot answer it."""
    parsed = parse_terms(curves, terms)
    variables = {term[0]: _variable(curves, term[0]) for term in parsed if len(term) == 1}
    factors = [variable for variable in variables.values() if variable.levels]
    controls = _controls(factors, control)
    parts = [[variables[name] for name in term] for term in parsed]
    widths = [prod(max(len(part.levels) - 1, 1) for part in term) for term in parts]
    counts = [prod(len(_pairs(part, controls)) for part in term if part.levels) for term in parts]
    if sum(widths) >= MOST_COLUMNS or sum(counts) > MOST_COMPARISONS:
        raise NoDesign(
            "too_many_terms",
            f"These terms need {sum(widths) + 1} coefficients and {sum(counts)} comparisons, and "
            f"the most are {MOST_COLUMNS} and {MOST_COMPARISONS}. Drop a term, or name a control.",
        )

    subject_of = subject_numbers(curves)
    labels = np.column_stack([subject_of, *(factor.values for factor in factors)])
    unit_of = np.unique(labels, axis=0, return_inverse=True)[1].ravel()
    weights = 1 / np.bincount(subject_of)[subject_of]
    blocks = [reduce(_crossed, (_columns(part, weights) for part in term)) for term in parts]
    _check_told_apart(parts, blocks)
    matrix, starts = np.column_stack([np.ones(len(curves)), *blocks]), np.cumsum([1, *widths])
    comparisons = [
        Comparison(term, pairs, (int(start), matrix.shape[1]), subject_of)
        for term, start in zip(parts, starts, strict=False)
        for pairs in product(*(_pairs(part, controls) for part in term if part.levels))
    ]
    return Design(parsed, matrix, subject_of, unit_of, comparisons)


def _variable(curves: Sequence[Curve], name: str) -> Variable:
    values = [curve.group if name == "group" else curve.covariates.get(name) for curve in curves]
    if lacking := [curve.id for curve, value in zip(curves, values, strict=True) if value is None]:
        raise NoDesign(
            "missing_covariate",
            f"The covariate {name!r} is missing for {name_some(lacking)}. Give it to every "
            "curve, exclude those curves, or drop the term.",
        )
    positions = {value: position for position, value in enumerate(dict.fromkeys(values))}
    is_factor = isinstance(values[0], str)
    if len(positions) == 1:
        raise NoDesign(
            "one_level",
            f"The term {name!r} has only one {'level' if is_factor else 'value'}, {values[0]!r}, "
            "so there is nothing to compare. Give the curves groups or a covariate that differs.",
        )
    if not is_factor:
        return Variable(name, np.array(values, dtype=float), [])
    if len(positions) > MOST_LEVELS:
        raise NoDesign(
            "too_many_levels",
            f"The term {name!r} has {len(positions)} levels, and at most {MOST_LEVELS} can be "
            "compared. If they are people, name them as subjects; if amounts, give numbers.",
        )
    return Variable(name, np.array([positions[v] for v in values]), list(map(str, positions)))


def _controls(factors: list[Variable], control: str | None) -> list[str]:
    """One level, or one for each of several factors with commas between."""
    levels = [level for factor in factors for level in factor.levels]
    if control is None or control in levels:
        return [] if control is None else [control]
    wanted = [name.strip() for name in control.split(",")]
    if unknown := [name for name in wanted if name not in levels]:
        choice = f"Choose from {name_some(levels, 20)}." if levels else "No term is a factor."
        raise InputError(f"There is no level {unknown[0]!r} for control. {choice}", field="control")
    for factor in factors:
        if len(set(wanted) & set(factor.levels)) > 1:
            message = f"The term {factor.name!r} can have only one level as its control."
            raise InputError(message, field="control")
    return wanted


def _pairs(factor: Variable, controls: list[str]) -> list[Pair]:
    for control in controls:
        if control in factor.levels:
            return [(control, level) for level in factor.levels if level != control]
    return list(combinations(factor.levels, 2))


def _columns(variable: Variable, weights: Floats) -> Floats:
    if variable.levels:
        return variable.coding[variable.values.astype(np.intp)]
    centred = variable.values - np.average(variable.values, weights=weights)
    return centred[:, None] / np.ptp(variable.values)


def _crossed(first: Floats, second: Floats) -> Floats:
    return (first[:, :, None] * second[:, None, :]).reshape(len(first), -1)


def _check_told_apart(parts: list[list[Variable]], blocks: list[Floats]) -> None:
    def dependent(some: list[Floats]) -> bool:
        matrix = np.column_stack([np.ones(len(blocks[0])), *some])
        return bool(np.linalg.matrix_rank(matrix, rtol=DEPENDENT) < matrix.shape[1])

    if not dependent(blocks):
        return
    names = [":".join(part.name for part in term) for term in parts]
    last = next(end for end in range(len(blocks)) if dependent(blocks[: end + 1]))
    if len(factors := [part for part in parts[last] if part.levels]) > 1:
        for cell, rows in cells_of(factors, [factor.levels for factor in factors]):
            if not rows.any():
                message = f"The interaction {names[last]!r} needs curves of {cell}, and has none."
                raise NoDesign("empty_cell", f"{message} Drop the interaction.")
    if (columns := 1 + sum(block.shape[1] for block in blocks)) > len(blocks[0]):
        message = f"These terms need {columns} coefficients, from only {len(blocks[0])} curves."
        raise NoDesign("too_few_subjects", f"{message} Drop a term, or add subjects.")
    involved = list(range(last))
    for other in reversed(range(last)):
        if dependent([blocks[kept] for kept in (*involved, last) if kept != other]):
            involved.remove(other)
    others = name_some([names[other] for other in involved]) or "the overall mean"
    raise NoDesign(
        "confounded_terms",
        f"The term {names[last]!r} is confounded with {others}: in these curves one follows from "
        "the other, so their effects cannot be told apart. Drop one of them.",
    )
