"""What was found, in the few sentences that open the report, the page and the command."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sampler.analysis import sentences
from sampler.analysis.caveats import UNDERMINING, caveats_of
from sampler.analysis.effect import Effect, Effects
from sampler.analysis.measures import Measures
from sampler.analysis.peaks import peaks
from sampler.analysis.wording import (
    NO_UNITS,
    UnitNames,
    counted,
    in_signal,
    listed,
    percent,
    sentence,
)
from sampler.curves import covariate_names, group_names
from sampler.notices import Notice, name_some
from sampler.posterior.posterior import Posterior
from sampler.posterior.summary import Diagnostics

__all__ = ["UNDERMINING", "Findings", "findings"]

MOST_COMPARISONS = 3
MOST_SIGNALS = 2
KINDS = ("amplitude", "timing", "duration")


@dataclass(frozen=True)
class Findings:
    caveats: list[str]  # to be read first; mostly there are none
    sentences: list[str]
    shown: list[Effect]  # the effects that the sentences state, the clearest first, for a picture

    @property
    def lines(self) -> list[str]:
        return [*self.caveats, *self.sentences]


def findings(
    posterior: Posterior,
    found: Effects,
    warnings: Sequence[Notice],
    units: UnitNames = NO_UNITS,
    diagnostics: Diagnostics | None = None,
) -> Findings:
    """`found` are the effects of `posterior`, on one timing.

    `warnings` and `diagnostics` are the job's own; the latter are by default `posterior`'s.
    An effect is stated only if it holds after allowing for the other tests of its kind.
    """
    tested = [effect for effect in found.effects if effect.p_value is not None]
    caveats = caveats_of(posterior.summary, warnings, diagnostics, compared=bool(tested))
    if not tested:
        why = _why_not_compared(posterior, found.warnings[0])
        return Findings(caveats, [*_description(posterior, units), why], [])

    firm = _firm(tested, found.level)
    by_comparison: dict[object, list[Effect]] = {}
    for effect in firm:
        by_comparison.setdefault(_comparison(effect), []).append(effect)
    told = list(by_comparison.values())[:MOST_COMPARISONS]
    lines = [_story(own, units) for own in told]
    if rest := len(by_comparison) - len(told):
        lines.append(f"The effects show differences in {counted(rest, 'more comparison')}.")
    lines += _not_found(tested, firm, units)
    if doubtful := [effect for effect in tested if effect.found and effect not in firm]:
        best = min(doubtful, key=_p_value)
        lines.append(
            f"{counted(len(doubtful), 'weaker result')} among the {len(tested)} tests may be "
            f"chance, such as that in {best.kind}{in_signal(best.signal)} for "
            f"{sentences.compared(best)}."
        )
    if any(notice.code == "no_durations" for notice in found.warnings):
        lines.append("Durations were not compared, since the curves all have one length.")
    untested = {e.kind: e.message for e in reversed(found.effects) if e.p_value is None}
    lines += [untested[kind] for kind in KINDS if kind in untested]
    if len(terms := list(dict.fromkeys(effect.term for effect in found.effects))) > 1:
        lines.append(f"Each term is tested with the others held fixed: {name_some(terms)}.")
    return Findings(caveats, lines, [effect for own in told for effect in _stated(own)])


def _why_not_compared(posterior: Posterior, cause: Notice) -> str:
    if cause.code != "one_level" or len(group_names(posterior.curves)) > 1:
        return cause.message
    names = covariate_names(posterior.curves)
    advice = f" To test a covariate, give it as the term: {name_some(names)}." if names else ""
    return f"There is one group, so nothing was compared.{advice}"


def _p_value(effect: Effect) -> float:
    return 1.0 if effect.p_value is None else effect.p_value


def _comparison(effect: Effect) -> object:
    return effect.term, effect.levels, tuple(effect.by)


def _firm(tested: list[Effect], level: float) -> list[Effect]:
    """Holm's procedure over the pairs and signals of each term and kind. The clearest first."""
    firm = []
    for family in dict.fromkeys((effect.term, effect.kind) for effect in tested):
        own = sorted((e for e in tested if (e.term, e.kind) == family), key=_p_value)
        for rank, effect in enumerate(own):
            if not effect.found or _p_value(effect) * (len(own) - rank) > 1 - level:
                break
            firm.append(effect)
    return sorted(firm, key=_p_value)


def _stated(own: list[Effect]) -> list[Effect]:
    left_out = [effect for effect in own if effect.kind == "amplitude"][MOST_SIGNALS:]
    return [effect for effect in own if effect not in left_out]


def _story(own: list[Effect], units: UnitNames) -> str:
    """All that differs in one comparison."""
    stated = sorted(_stated(own), key=lambda effect: KINDS.index(effect.kind))
    clauses = [sentences.clause(effect, units, 2 if len(stated) < 3 else 1) for effect in stated]
    if others := [str(effect.signal) for effect in own if effect not in stated]:
        clauses.append(f"also differs in the amplitude of {name_some(others, 3)}")
    text = ", and ".join(filter(None, [", ".join(clauses[:-1]), clauses[-1]]))
    return sentence(f"{sentences.opening(own[0])} {text}")


def _not_found(tested: list[Effect], firm: list[Effect], units: UnitNames) -> list[str]:
    """For each term, the measures in which nothing was found, and what could have been missed."""
    lines, terms = [], list(dict.fromkeys(effect.term for effect in tested))
    for term in terms[:MOST_COMPARISONS]:
        own = [effect for effect in tested if effect.term == term]
        stated = {(effect.kind, effect.signal) for effect in firm if effect.term == term}
        quiet = [effect for effect in own if (effect.kind, effect.signal) not in stated]
        if not quiet:
            continue
        kinds, sizes = [kind for kind in KINDS if any(e.kind == kind for e in quiet)], []
        for kind in kinds:
            alike = [effect for effect in quiet if effect.kind == kind]
            # Signals have units of their own, so the first stands for them.
            alike = [effect for effect in alike if effect.signal == alike[0].signal]
            size = sentences.size_of(alike[0], max(e.could_miss or 0 for e in alike), units)
            sizes.append(f"{size}{in_signal(alike[0].signal) or f' in {kind}' * (len(kinds) > 1)}")
        names = [str(effect.signal) for effect in quiet if effect.kind == "amplitude"]
        if names and any(kind == "amplitude" for kind, _ in stated):
            kinds[0] = f"amplitude ({name_some(list(dict.fromkeys(names)), 3)})"
        single = len({_comparison(effect) for effect in own}) == 1
        scope = sentences.compared(own[0]) if single else f"the levels of {term!r}"
        about = "" if firm and single and len(terms) == 1 else f" for {scope}"
        clear = "clear " if any(effect.found for effect in quiet) else ""
        per = "per unit, " if own[0].per else ""
        lines.append(
            f"No {clear}difference in {listed(kinds, 'or')} was found{about}; {per}one of up to "
            f"{listed(sizes, 'or')} could have been missed."
        )
    if rest := terms[MOST_COMPARISONS:]:
        lines.append(f"The effects say what could have been missed for {name_some(rest)}.")
    return lines


def _description(posterior: Posterior, units: UnitNames) -> list[str]:
    """With nothing to compare: how the curves vary, and their main peak."""
    count, lines = len(posterior.curves), []
    lateness = Measures(posterior).lateness()
    lateness = lateness[~np.isnan(lateness).any(axis=1)]
    if len(lateness) > 1:
        spread = percent(float(np.sqrt(lateness.var(axis=0, ddof=1).mean())))
        share = posterior.summary.scores.phase_share
        removed = f", and aligning them removed {share:.0%} of their variance" if share else ""
        lines.append(
            f"The {count} curves differ in timing by {spread} of the movement (SD){removed}."
        )
    if clear := peaks(posterior, posterior.signal_names[:1]):
        main = max(clear, key=lambda peak: peak.prominence)
        values = [curve.value for curve in main.curves if curve.value is not None] or [main.value]
        size = units.of_value(float(np.mean(values)), main.signal, 3)
        if len(values) > 1:
            size += f" (SD {units.of_value(float(np.std(values, ddof=1)), main.signal)})"
        lines.append(
            f"The main {main.kind}{in_signal(main.signal)} is {size}, at {main.position:.0%} of "
            "the movement."
        )
    return lines
