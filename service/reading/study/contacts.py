"""When a force is on and when it is off: a threshold with hysteresis, above a moving baseline."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from sampler.arrays import Flags, Floats, Indices

# As shares of the typical load: the default level, which is about 20 N in walking; what a contact
# must reach to count; and how near the lowest values a stretch must be to show the baseline.
LEVEL_SHARE = 0.03
CONTACT_SHARE = 0.25
UNLOADED_SHARE = 0.15
NOISE_SDS = 4
# A dip or a spike is brief if it lasts less than this share of a long one of its kind.
BRIEF_SHARE = 0.2
BRIEF_DIP_SECONDS = (0.025, 0.1)
BRIEF_CONTACT_SECONDS = (0.025, 0.06)


class Contacts(NamedTuple):
    """Times at which the load comes and goes. `load` is its typical size."""

    on: Floats
    off: Floats
    load: float = 0.0
    above_baseline: bool = False  # a given level lay under the baseline, and was added to it


def find_contacts(
    time: Floats, values: Floats, level: float | None = None, second: float | None = None
) -> Contacts:
    """`second` is the length of a second on the clock, where that is known."""
    present = ~np.isnan(values)
    nothing = Contacts(np.empty(0), np.empty(0))
    if np.count_nonzero(present) < 8:
        return nothing
    force = np.interp(time, time[present], values[present])
    step = float(np.median(np.diff(time)))
    rate = second / step if second else None
    smooth = _without_spikes(force, rate)
    if _points_down(smooth, by_shape=level is None):
        force, smooth = -force, -smooth
        level = None if level is None else -level if -level > smooth.min() else level
    load = _typical_load(smooth)
    jitter = float(np.median(np.abs(np.diff(force, 2))))
    # Standing still, or an empty plate.
    if not load > (0 if level is not None else max(3 * jitter, 0.1 * abs(smooth.min()))):
        return nothing
    baseline, noise = _baseline(force, smooth, load)
    lifted = level is not None and level <= baseline.max()
    if level is None:
        low = baseline + min(max(LEVEL_SHARE * load, NOISE_SDS * noise), UNLOADED_SHARE * load)
    else:
        low = level + baseline * lifted
    high = np.maximum(baseline + CONTACT_SHARE * load, low + 0.05 * load)

    starts, ends = _runs(force > low)
    reached = np.r_[0, np.cumsum(smooth > high)]
    counts = reached[ends] > reached[starts]
    starts, ends = starts[counts], ends[counts]
    starts, ends = _without_brief(starts, ends, len(force), rate)
    excess = force - low
    on, off = (_crossings(time, excess, present, at) for at in (starts, ends))
    return Contacts(on, off, load, lifted)


def loaded_together(time: Floats, first: Floats, second: Floats) -> bool:
    """Whether two plates carry a load at the same time, as in jumps, or in turn, as in gait."""

    def loaded(force: Floats) -> Flags:
        on, off = find_contacts(time, force)[:2]
        at_first = len(off) > 0 and not (len(on) and on[0] < off[0])
        return np.asarray(on.searchsorted(time) + at_first > off.searchsorted(time))

    own, other = loaded(first), loaded(second)
    return bool((own & other).sum() > 0.75 * (own | other).sum())


def _without_spikes(force: Floats, rate: float | None) -> Floats:
    """A dropout may fall below the baseline, and must not be taken for it."""
    upper = force > np.mean(np.quantile(force, [0.01, 0.99]))
    lengths = [np.diff(_runs(flags), axis=0)[0] for flags in (upper, ~upper)]
    # The length of the run that a typical sample is in, which chatter does not shorten.
    usual = min(float(own @ own) / max(own.sum(), 1) for own in lengths)
    width = min(usual / 6, 0.06 * rate if rate else 100, 300)
    return ndimage.median_filter(force, max(int(width) | 1, 5), mode="nearest")


def _points_down(force: Floats, *, by_shape: bool) -> bool:
    """A plate may give the force on itself. The unloaded end is near zero, or else it is flat."""
    low, high = np.quantile(force, [0.002, 0.998])
    if min(abs(low), abs(high)) < 0.2 * (high - low):
        return bool(abs(high) < abs(low))
    near, slope = 0.3 * (high - low), np.abs(np.gradient(ndimage.uniform_filter1d(force, 9)))
    top, bottom = (np.median(slope[end]) for end in (force >= high - near, force <= low + near))
    return by_shape and bool(2 * top < bottom)


def _typical_load(force: Floats) -> float:
    """The median while loaded, which an impact peak does not sway."""
    above = force - np.quantile(force, 0.002)
    loaded = above[above > 0.1 * above.max()]
    return float(np.median(loaded)) if len(loaded) else 0.0


def _baseline(force: Floats, smooth: Floats, load: float) -> tuple[Floats, float]:
    """A line through the unloaded stretches, and the noise in them."""
    floor = _floor(smooth, load / len(force))
    # The shorter the contacts, the faster a drift can be told from them.
    starts, ends = _runs(smooth > floor + CONTACT_SHARE * load)
    if len(starts):
        floor = _floor(smooth, load / min(len(force), 5 * (ends - starts).max()))
    pieces = []
    for start, end in zip(*_runs(smooth <= floor + UNLOADED_SHARE * load), strict=True):
        margin = (end - start) // 4
        inner = np.arange(start + margin, end - margin)
        pieces += np.array_split(inner, 1 + 20 * len(inner) // (len(force) + 20))
    # Slivers are the edges of a stretch, frayed by noise, or the tip of a dip.
    least = 0.2 * np.quantile(list(map(len, pieces)), 0.5, method="higher")
    pieces = [piece for piece in pieces if len(piece) >= least]
    levels = np.array([np.median(force[piece]) for piece in pieces])
    # A crouch before a jump, or a shift of weight, comes near the baseline without reaching it.
    flat = levels <= ndimage.grey_opening(levels, 5, mode="nearest") + 0.06 * load
    flat |= _come_steadily(pieces)
    pieces = [piece for piece, kept in zip(pieces, flat, strict=True) if kept]
    baseline = np.interp(np.arange(len(force)), [piece.mean() for piece in pieces], levels[flat])
    return baseline, float(np.median([force[piece].std() for piece in pieces]))


def _come_steadily(pieces: list[Indices]) -> bool:
    """As the swings of gait do, where crouches and flights take turns."""
    if len(pieces) < 8:
        return False
    sizes = np.diff([piece[0] for piece in pieces]), np.array(list(map(len, pieces)))
    return all(np.mean(np.abs(own[1:] / own[:-1] - 1) < 0.2) > 0.75 for own in sizes)


def _floor(force: Floats, slope: float) -> Floats:
    """The highest line under the signal that is nowhere steeper than `slope`."""
    ramp = slope * np.arange(len(force))
    rising = np.minimum.accumulate(force - ramp) + ramp
    return np.minimum(rising, np.minimum.accumulate((force + ramp)[::-1])[::-1] - ramp)


def _runs(flags: Flags) -> tuple[Indices, Indices]:
    """Where each run of true flags starts, and where it has ended."""
    edges = np.flatnonzero(np.diff(np.r_[False, flags, False]))
    return edges[::2], edges[1::2]


def _without_brief(
    starts: Indices, ends: Indices, length: int, rate: float | None
) -> tuple[Indices, Indices]:
    def brief(spans: Indices, seconds: tuple[float, float], share: float) -> Flags:
        limit = share * np.quantile(spans, 0.75, method="lower")
        return np.asarray(spans < (np.clip(limit, *np.multiply(seconds, rate)) if rate else limit))

    if len(starts) > 1:
        gaps = starts[1:] - ends[:-1]
        dips = brief(gaps, BRIEF_DIP_SECONDS, BRIEF_SHARE) | ((gaps <= 2) & (rate is None))
        starts, ends = starts[np.r_[True, ~dips]], ends[np.r_[~dips, True]]
    if len(starts):
        spikes = brief(ends - starts, BRIEF_CONTACT_SECONDS, BRIEF_SHARE / 2)
        kept = ~spikes | (starts == 0) | (ends == length)
        starts, ends = starts[kept], ends[kept]
    return starts, ends


def _crossings(time: Floats, excess: Floats, present: Flags, after: Indices) -> Floats:
    """A crossing at the recording's edge, or deep in a gap, was not seen."""
    after = after[(after > 0) & (after < len(time))]
    after = after[ndimage.maximum_filter1d(present, 5)[after]]
    share = excess[after - 1] / (excess[after - 1] - excess[after])
    return np.asarray(time[after - 1] + share * (time[after] - time[after - 1]))
