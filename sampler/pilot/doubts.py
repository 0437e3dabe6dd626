"""Warnings that the model, as it was set, may not suit the curves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sampler.arrays import Floats
from sampler.model.build import with_loose_ends
from sampler.model.density import Density
from sampler.model.model import Model, State
from sampler.moves.start import ModeSearch
from sampler.notices import Notice, name_some
from sampler.pilot.deviations import Deviations
from sampler.pilot.dimension import AlignedCurves
from sampler.pilot.learning import Learned
from sampler.plan import RESIDUAL_LENGTH, WARP_BASIS

# In log likelihood per curve.
SHIFT_GAIN = 2.5
LEAST_SHIFT = 0.012
# Of a template's range: how far its ends may differ if it is periodic.
CLOSED_WITHIN = 0.2
# Where nothing happens near the ends, stretching them does no harm.
NEAR_THE_ENDS, LIVELY_SLOPE = 0.08, 0.25
# A curve looks cut short if it fits this much better, in log density, without this share.
CUT_GAIN, LEAST_UNSEEN = 8.0, 0.15
MOST_SUSPECTS = 300


def doubts(
    learned: Learned, signals: Sequence[str], search: ModeSearch, mode: State
) -> list[Notice]:
    notices, model = [], search.model
    for signal, name in enumerate(() if learned.weak else signals):
        aligned = AlignedCurves.of(learned.pilot, signal, model.units[signal])
        notices += aligned.sharp_feature(model.template_basis.size, name)
    if not model.timing.size:
        return notices
    if learned.weak and not learned.weak.clear:
        message = (
            "These curves are noisy and say little about timing, so the warps were kept small, and "
            "what they do move may be noise. Let a cleaner signal of the same trials, such as a "
            "joint angle, drive the alignment (model.signals), or use the curves unaligned."
        )
        notices.append(Notice(code="fitting_noise", message=message))
    if not model.timing.cyclic and _looks_cyclic(learned.deviations):
        message = (
            "The movement ends as it starts, and the curves seem to have been cut at different "
            "points of it. Set model.cyclic, so that they are shifted rather than stretched."
        )
        notices.append(Notice(code="looks_cyclic", message=message))
    elif model.has_residual_process and not (model.timing.cyclic or learned.weak):
        notices += _cut_short([curve.id for curve in learned.pilot.data.curves], search, mode)
    return notices


def _looks_cyclic(signals: Sequence[Deviations]) -> bool:
    gain, shifts, lively = 0.0, [], False
    for found in signals:
        # Each end is carried on by half a cell, to where the two would meet.
        ends = found.means[:, [0, -1]] + found.slopes[:, [0, -1]] * found.times[0] * (-1, 1)
        if (np.ptp(ends, axis=1) > CLOSED_WITHIN * np.ptp(found.means, axis=1)).any():
            return False
        steepness, near = np.abs(found.slopes), np.abs(found.times - 0.5) > 0.5 - NEAR_THE_ENDS
        lively |= steepness[:, near].max(initial=0) > LIVELY_SLOPE * steepness.max()
        usual = [found.of_warps(WARP_BASIS), found.of_process(RESIDUAL_LENGTH)]
        shifted = found.explain([found.of_shifts(), *usual])
        gain += (shifted.log_likelihood - found.explain(usual).log_likelihood) / found.freedom.sum()
        shifts.append(np.sqrt(shifted.variances[0]))
    return bool(lively) and gain > SHIFT_GAIN and bool(np.median(shifts) > LEAST_SHIFT)


def _cut_short(ids: Sequence[str], search: ModeSearch, mode: State) -> list[Notice]:
    """Let the ends of the worse-fitting curves loose, and see which then fit far better."""
    model = search.model
    heights = Density(model, mode).value(mode.shared, mode.local)
    rows = np.flatnonzero((heights < np.quantile(heights, 0.75) - CUT_GAIN) & model.timing.whole)
    rows = rows[np.argsort(heights[rows])[:MOST_SUSPECTS]]
    if not len(rows):
        return []
    notices = []
    for side, end in enumerate(("start", "end")):
        gain, unseen = _with_end_loose(model.of_curves(rows), mode.of_curves(rows), side, search)
        if cut := [ids[row] for row in np.sort(rows[(gain > CUT_GAIN) & (unseen > LEAST_UNSEEN)])]:
            message = (
                f"These curves seem to lack the {end} of the movement, which bends the others out "
                f'of place: {name_some(cut, 20)}. Mark them as incomplete ("{end}"), or remove '
                "them."
            )
            notices.append(Notice(code="cut_short", message=message))
    return notices


def _with_end_loose(
    model: Model, state: State, side: int, search: ModeSearch
) -> tuple[Floats, Floats]:
    """Each curve's gain in log density, and the share that it then lacks."""

    def height(model: Model, state: State) -> Floats:
        density, warps = Density(model, state), model.warps(state.local)
        bending = model.timing.inner.log_prior(warps.inner, density.shapes)
        own = 0.5 * state.local**2 @ density.local_precision
        return density.data_terms(state.shared, state.local, warps.phi) + bending - own

    loose, first = with_loose_ends(model, side), model.linear_size
    ends = np.full((model.curve_count, 2), -0.5)
    local = np.hstack(
        [state.local[:, :first], ends, state.local[:, first + model.timing.first_inner :]]
    )
    found = ModeSearch(loose).restart_curves(replace(state, local=local), ((60, 400),))
    return height(loose, found) - height(model, state), loose.warps(found.local).unseen[:, side]
