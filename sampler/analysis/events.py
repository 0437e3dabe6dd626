"""A check that needs no truth: do the warps bring together events that the fit never saw?"""

from dataclasses import dataclass

import numpy as np

from sampler.analysis.measures import RESOLUTION
from sampler.analysis.wording import percent
from sampler.arrays import Floats, Indices
from sampler.posterior import results
from sampler.posterior.posterior import Posterior

LEAST_FREEDOM = 2
# Ratios this near to 1 are spoken of as no change.
UNCHANGED = 0.1


@dataclass(frozen=True)
class EventCheck:
    """SDs are shares of the movement, pooled within the templates. Under 1, `ratio` is a gain."""

    name: str
    curves: int
    sd_before: float
    sd_after: float
    ratio: float
    message: str


def event_checks(posterior: Posterior) -> list[EventCheck]:
    """For each landmark that the fit did not use, and that varies between whole curves."""
    curves, grid, checks = posterior.curves, results.grid(201), []
    names = dict.fromkeys(name for curve in curves for name in curve.landmarks)
    unused = [name for name in names if name not in posterior.landmark_names]
    warps = results.warps(posterior, len(grid), rows=None if unused else []).mean
    for name in unused:
        rows = [row for row, c in enumerate(curves) if name in c.landmarks and not c.incomplete]
        templates = posterior.template_of[rows]
        if len(rows) - len(set(templates)) < LEAST_FREEDOM:
            continue
        before = [curves[row].share_of_span(np.array(curves[row].landmarks[name])) for row in rows]
        after = [np.interp(t, grid, warps[row]) for t, row in zip(before, rows, strict=True)]
        was, now = (_sd(np.array(t), templates, posterior.cyclic) for t in (before, after))
        if was > RESOLUTION:
            checks.append(EventCheck(name, len(rows), was, now, now / was, _say(name, was, now)))
    return checks


def _sd(times: Floats, templates: Indices, cyclic: bool) -> float:
    squares, freedom = 0.0, 0
    for template in np.unique(templates):
        own = times[templates == template]
        if cyclic:
            centre = np.angle(np.exp(2j * np.pi * own).mean()) / (2 * np.pi)
            own = (own - centre + 0.5) % 1
        squares, freedom = squares + len(own) * own.var(), freedom + len(own) - 1
    return float(np.sqrt(squares / freedom))


def _say(name: str, before: float, after: float) -> str:
    ratio = after / before
    figures = (
        f"its SD went from {percent(before)} to {percent(after)} of the movement, "
        f"{ratio:.2f} of what it was"
    )
    event = f"the event {name!r}, which the fit did not use"
    if ratio < 1 - UNCHANGED:
        return f"Alignment brought together {event}: {figures}."
    if ratio <= 1 + UNCHANGED:
        return f"Alignment did little for {event}: {figures}."
    return (
        f"Alignment spread out {event}: {figures}. If the signal should follow this event, the "
        "curves were better as they came; drive the alignment by a cleaner signal."
    )
