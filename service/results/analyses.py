"""The bodies that compare curves. The analyses import SciPy, so they are imported late.

These take any job's posterior. Where there is `signals`, None is all of them.
"""

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from sampler.analysis.design import DEFAULT_TERMS, NoDesign, build_design
from sampler.analysis.wording import NO_UNITS, UnitNames
from sampler.posterior.bands import DEFAULT_LEVEL, DEFAULT_POINTS
from service.results.bodies import Body, grid

if TYPE_CHECKING:
    from sampler.analysis.effect import Effects
    from sampler.posterior.posterior import Posterior

Signals = Sequence[str] | None

_second_fits: "WeakKeyDictionary[Posterior, Posterior]" = WeakKeyDictionary()


def one_timing(posterior: "Posterior") -> "Posterior":
    """`on_one_timing`, whose second fit is kept for as long as the posterior is."""
    from sampler.fit import on_one_timing

    found = _second_fits.get(posterior) or on_one_timing(posterior)
    if found is not posterior:
        _second_fits[posterior] = found
    return found


def contrasts(posterior: "Posterior", points: int, level: float, signal: str | None = None) -> Body:
    from sampler.analysis.contrasts import contrasts as compare_groups

    found = compare_groups(posterior.of_signal(signal), points, level)
    return {
        "grid": grid(points),
        "contrasts": [asdict(contrast) for contrast in found.contrasts],
        "warnings": [notice.model_dump() for notice in found.warnings],
    }


def count_comparisons(posterior: "Posterior", terms: str, control: str | None) -> int:
    """Without any fit. Each comparison has an effect for each signal, timing and duration."""
    try:
        return len(build_design(posterior.curves, terms, control).comparisons)
    except NoDesign:
        return 0


def effects(
    posterior: "Posterior",
    terms: str | Sequence[str] = DEFAULT_TERMS,
    control: str | None = None,
    *,
    points: int = DEFAULT_POINTS,
    level: float = DEFAULT_LEVEL,
    signals: Signals = None,
    units: UnitNames = NO_UNITS,
) -> Body:
    from sampler.analysis.effects import effects as test

    fit = one_timing(posterior)
    found = test(fit, terms, control, level=level, points=points, signals=signals, units=units)
    return effects_body(found)


def effects_body(found: "Effects") -> Body:
    return {
        "grid": found.grid.tolist(),
        "effects": [asdict(effect) for effect in found.effects],
        "overall": [asdict(test) for test in found.overall],
        "error_rate": found.error_rate,
        "warnings": [notice.model_dump() for notice in found.warnings],
    }


def findings(
    posterior: "Posterior",
    terms: str | Sequence[str] = DEFAULT_TERMS,
    control: str | None = None,
    *,
    level: float = DEFAULT_LEVEL,
    signals: Signals = None,
    units: UnitNames = NO_UNITS,
) -> Body:
    from sampler.analysis.effects import effects as test

    found = test(one_timing(posterior), terms, control, level=level, signals=signals, units=units)
    return findings_body(posterior, found, units)


def findings_body(posterior: "Posterior", found: "Effects", units: UnitNames) -> Body:
    from sampler.analysis.findings import findings as put_in_words

    job = posterior.summary
    told = put_in_words(one_timing(posterior), found, job.warnings, units, job.diagnostics)
    naming = ("term", "levels", "by", "signal", "kind")
    shown = [{field: getattr(effect, field) for field in naming} for effect in told.shown]
    return {"caveats": told.caveats, "sentences": told.sentences, "shown": shown}


def peaks(posterior: "Posterior", signals: Signals = None) -> Body:
    from sampler.analysis.peaks import peaks as find_peaks

    found = find_peaks(one_timing(posterior), signals)
    return {"peaks": [vars(peak) | {"curves": [*map(vars, peak.curves)]} for peak in found]}


def components(
    posterior: "Posterior",
    *,
    points: int = DEFAULT_POINTS,
    signals: Signals = None,
    clusters: int | None = None,
) -> Body:
    from sampler.analysis.components import components as decompose

    found = decompose(one_timing(posterior), points=points, signals=signals, clusters=clusters)
    body = {"grid": grid(points), "components": [*map(vars, found.components)], "ids": found.ids}
    return body if found.clusters is None else body | {"clusters": found.clusters}
