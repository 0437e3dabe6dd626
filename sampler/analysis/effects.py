"""What differs, in size, timing or duration: one test for every design."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from sampler.analysis import sentences
from sampler.analysis.cautions import warnings_about
from sampler.analysis.comparison import MIN_SUBJECTS, Comparison
from sampler.analysis.design import DEFAULT_TERMS, Design, NoDesign, build_design
from sampler.analysis.effect import Effect, Effects, Kind, Overall, Region
from sampler.analysis.leak import allowing_for_leak, squared_sizes
from sampler.analysis.measures import Measures, on_grid
from sampler.analysis.regions import stretches
from sampler.analysis.regression import Estimate, Measure, regress
from sampler.analysis.wording import NO_UNITS, UnitNames, counted, in_signal, p_text, sentence
from sampler.arrays import Flags, Floats
from sampler.posterior import results
from sampler.posterior.bands import DEFAULT_LEVEL
from sampler.posterior.posterior import Posterior

__all__ = ["DEFAULT_TERMS", "Effect", "Effects", "Overall", "Region", "UnitNames", "effects"]

HAVING = {
    "amplitude": " with this signal",
    "timing": " with whole curves of a signal that drives the alignment",
    "duration": " with whole curves",
}


def effects(
    posterior: Posterior,
    terms: str | Sequence[str] = DEFAULT_TERMS,
    control: str | None = None,
    *,
    level: float = DEFAULT_LEVEL,
    points: int = results.DEFAULT_POINTS,
    signals: Sequence[str] | None = None,
    units: UnitNames = NO_UNITS,
) -> Effects:
    """`posterior` is on one timing. `signals` are those whose amplitude is tested: all by default.

    An unknown term, control or signal raises InputError. `points` does not change the tests.
    """
    names = [
        posterior.of_signal(name).signal_names[0] for name in signals or posterior.signal_names
    ]
    try:
        design = build_design(posterior.curves, terms, control)
    except NoDesign as cause:
        return Effects(results.grid(points), level, [], [], "", [cause.notice])
    measures = Measures(posterior)
    duration = None if units.time == "%" else measures.duration()
    typical = None if duration is None else float(np.nanmean(duration.values))

    overall: list[Overall] = []
    by_measure, unpaired = [], np.zeros(len(posterior.curves), dtype=bool)
    for kind, signal, seen, estimates in _estimates(measures, design, names, duration):
        own = []
        pinned = kind == "timing" and not posterior.cyclic
        for comparison, estimate in zip(design.comparisons, estimates, strict=True):
            effect = _effect(comparison, kind, signal, estimate, level)
            unpaired |= seen & comparison.rows & ~estimate.used
            if effect.p_value is None:
                message = _no_band(comparison, seen, effect)
            else:
                message = sentences.message(effect, units, typical)
            own.append(_served(replace(effect, message=message), points, pinned))
        by_measure.append(own)
        overall += _overall(own, level)
    found = [effect for together in zip(*by_measure, strict=True) for effect in together]
    rate = sentences.error_rate(found, level)
    warnings = warnings_about(measures, design, found, unpaired, duration is not None)
    return Effects(results.grid(points), level, found, overall, rate, warnings)


def _estimates(
    measures: Measures, design: Design, signals: list[str], duration: Measure | None
) -> Iterator[tuple[Kind, str | None, Flags, list[Estimate]]]:
    """For each measure: the curves that have it, and the estimate of each comparison."""

    def seen(measure: Measure) -> Flags:
        return np.asarray(~np.isnan(measure.values).all(axis=1))

    driving, timing = measures.driving, measures.timing()
    in_timing = regress(design, timing)
    timing_sizes, amplitude_sizes = squared_sizes(timing, in_timing), []
    for name in dict.fromkeys([*signals, *driving]):
        amplitude = measures.amplitude(name)
        found = regress(design, amplitude)
        if name in driving:
            amplitude_sizes.append(squared_sizes(amplitude, found))
        if name in signals:
            yield (
                "amplitude",
                name,
                seen(amplitude),
                allowing_for_leak(amplitude, found, timing_sizes),
            )
    if seen(timing).any():
        in_timing = allowing_for_leak(timing, in_timing, np.mean(amplitude_sizes, axis=0))
        yield "timing", None, seen(timing), in_timing
    if duration is not None:
        yield "duration", None, seen(duration), regress(design, duration)


def _effect(
    comparison: Comparison,
    kind: Kind,
    signal: str | None,
    estimate: Estimate,
    level: float,
) -> Effect:
    mean, reach, p_value = estimate.mean, estimate.reach(level), estimate.p_value()
    regions, banded = stretches(mean, reach), p_value is not None
    pairs = list(comparison.pairs)
    return Effect(
        term=comparison.term,
        levels=pairs[0] if pairs else None,
        signal=signal,
        kind=kind,
        p_value=p_value,
        mean=float(mean[0]) if kind == "duration" else mean,
        lower=mean - reach if banded else None,
        upper=mean + reach if banded else None,
        regions=[] if kind == "duration" else [Region(*region) for region in regions],
        message="",
        by=pairs[1:],
        per=[part.name for part in comparison.parts if not part.levels],
        varies=comparison.varies(estimate.used),
        subjects=int(comparison.subjects_in(estimate.used).sum()),
        found=bool(regions),
        could_miss=float(np.nanmax(np.abs(mean) + reach)) if banded else None,
    )


def _served(effect: Effect, points: int, pinned: bool) -> Effect:
    def served(values: Floats | float) -> Floats | float:
        if isinstance(values, float) or len(values) == 1:
            return float(np.ravel(values)[0])
        return on_grid(np.r_[0, values[1:-1], 0] if pinned else values, points)

    lower, upper = (None if end is None else served(end) for end in (effect.lower, effect.upper))
    return replace(effect, mean=served(effect.mean), lower=lower, upper=upper)


def _no_band(comparison: Comparison, seen: Flags, effect: Effect) -> str:
    counts = {
        name: int(comparison.subjects_in(cell & seen).sum()) for name, cell in comparison.cells
    }
    fewest = min(counts, key=lambda name: counts[name])
    if counts[fewest] < MIN_SUBJECTS:
        having = "" if seen.all() else HAVING[effect.kind]
        cause = (
            f"{fewest} has {counted(counts[fewest], 'subject')}{having}, and at least "
            f"{MIN_SUBJECTS} are needed"
        )
    else:
        cause = "there are too few subjects for these terms, so that one alone decides the estimate"
    return sentence(
        f"no test of {effect.kind}{in_signal(effect.signal)} for {sentences.compared(effect)}: "
        f"{cause}"
    )


def _overall(effects: list[Effect], level: float) -> Iterator[Overall]:
    """The strongest of a term's comparisons, corrected for their number (Bonferroni)."""
    for term, members in groupby(effects, key=lambda effect: effect.term):
        own = list(members)
        tested = {effect: effect.p_value for effect in own if effect.p_value is not None}
        if len(own) < 2 or not tested:
            continue
        best = min(tested, key=lambda effect: tested[effect])
        p_value = min(1.0, len(tested) * tested[best])
        what = f"{best.kind}{in_signal(best.signal)}"
        basis = f"{p_text(p_value)}, allowing for {counted(len(tested), 'comparison')}"
        if p_value < 1 - level:
            text = f"{term!r} affects {what} ({basis}), most clearly for {sentences.compared(best)}"
        else:
            text = f"no effect of {term!r} on {what} was found ({basis})"
        yield Overall(term, best.signal, best.kind, p_value, f"Overall, {text}.")
