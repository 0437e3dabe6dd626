"""An effect in words, in the data's units."""

from collections.abc import Sequence

from sampler.analysis.effect import Effect, Kind, Region
from sampler.analysis.wording import (
    UnitNames,
    in_signal,
    listed,
    p_text,
    percent,
    sentence,
)

MOST_REGIONS = 3
# Regions nearer to each other than this are spoken of as one.
NEAR = 0.03
DIRECTIONS: dict[Kind, tuple[str, str]] = {
    "amplitude": ("higher", "lower"),
    "timing": ("later", "earlier"),
    "duration": ("longer", "shorter"),
}
BASIS = {
    "between": "between {} subjects",
    "within": "within {} subjects",
    "both": "within and between {} subjects",
}


def size_of(effect: Effect, size: float, units: UnitNames) -> str:
    if effect.kind == "timing":
        return f"{percent(abs(size))} of the movement"
    if effect.kind == "duration":
        return units.of_time(abs(size))
    return units.of_value(abs(size), effect.signal)


def _per(effect: Effect) -> str:
    return f"per unit of {listed([repr(name) for name in effect.per])}"


def _named(effect: Effect, level: str, factor: int = 0) -> str:
    """Levels such as 'yes' mean little without their factor. A group speaks for itself."""
    name = [part for part in effect.term.split(":") if part not in effect.per][factor]
    return repr(level) if name == "group" else f"{name} {level!r}"


def compared(effect: Effect) -> str:
    """What is compared, as a title: "'b' against 'a'"."""
    if effect.levels is None:
        return f"the change {_per(effect)}"
    first, second = effect.levels
    if not effect.by and not effect.per:
        return f"{_named(effect, second)} against {first!r}"
    return f"{_change(effect)}, in {_named(effect, second)} against {first!r}"


def _change(effect: Effect) -> str:
    steps = [
        f"from {_named(effect, first, factor)} to {second!r}"
        for factor, (first, second) in enumerate(effect.by, 1)
    ]
    return f"the change {', '.join(steps + [_per(effect)] * bool(effect.per))}"


def opening(effect: Effect) -> str:
    """The start of a sentence that `clause` goes on with."""
    if effect.levels is None:
        return f"{_per(effect)}, the curve"
    first, second = effect.levels
    if not effect.by and not effect.per:
        return f"compared with {_named(effect, first)}, {second!r}"
    return f"in {_named(effect, second)} compared with {first!r}, {_change(effect)}"


def _joined(regions: Sequence[Region]) -> list[Region]:
    joined = [regions[0]]
    for region in regions[1:]:
        last = joined[-1]
        if region.start - last.end < NEAR and region.largest * last.largest > 0:
            top = max(last, region, key=lambda own: abs(own.largest))
            joined[-1] = Region(last.start, region.end, top.largest, top.largest_at)
        else:
            joined.append(region)
    return joined


def _where(region: Region) -> str:
    start, end = f"{region.start:.0%}", f"{region.end:.0%}"
    return f"at {start}" if start == end else f"from {start} to {end}"


def _largest(regions: list[Region], most: int) -> list[Region]:
    """With the largest in each direction, since one alone would tell half of the story."""
    by_size = sorted(regions, key=lambda region: -abs(region.largest))
    each_way = {region.largest > 0: region for region in reversed(by_size)}.values()
    named = list(dict.fromkeys([*each_way, *by_size]))[: max(most, len(each_way))]
    return [region for region in regions if region in named]


def clause(effect: Effect, units: UnitNames, most: int = MOST_REGIONS) -> str:
    """Of an effect that was found: "is up to 8 deg lower from 61% to 74% of the movement"."""

    def direction(size: float) -> str:
        return DIRECTIONS[effect.kind][bool(size < 0)]

    def part(region: Region) -> str:
        way, where = direction(region.largest), _where(region)
        if effect.kind == "timing":
            return f"{way} {where} of the movement (by up to {percent(abs(region.largest))} of it)"
        return f"up to {size_of(effect, region.largest, units)} {way} {where}"

    if isinstance(effect.mean, float):
        return f"is {size_of(effect, effect.mean, units)} {direction(effect.mean)}"
    regions = _joined(effect.regions)
    named = _largest(regions, most)
    text = f"is {listed([part(region) for region in named])}"
    if effect.kind == "amplitude":
        text += f" of the movement{in_signal(effect.signal)}"
    rest = [region for region in regions if region not in named]
    if len(rest) == 1:
        return f"{text}, as well as {direction(rest[0].largest)} {_where(rest[0])}"
    return f"{text} (and differs in {len(rest)} more places)" if rest else text


def message(effect: Effect, units: UnitNames, duration: float | None) -> str:
    """For an effect with a band. `duration` is the curves' mean one, if they have their own."""
    assert effect.p_value is not None and effect.could_miss is not None
    basis = f"{p_text(effect.p_value)}, {BASIS[effect.varies].format(effect.subjects)}"
    if not effect.found:
        return sentence(
            f"no difference in {effect.kind} was found{in_signal(effect.signal)} for "
            f"{compared(effect)} ({basis}). One of up to "
            f"{size_of(effect, effect.could_miss, units)}{' per unit' * bool(effect.per)} "
            "could have been missed"
        )
    text = f"{opening(effect)} {clause(effect, units)}"
    if effect.kind == "amplitude":
        text += ", with timing removed"
    if effect.kind == "timing" and duration:
        largest = max(abs(region.largest) for region in effect.regions)
        text += f", which is up to {units.of_time(largest * duration)} at the mean duration"
    return sentence(f"{text} ({basis})")


def error_rate(effects: Sequence[Effect], level: float) -> str:
    tests, chance = sum(effect.p_value is not None for effect in effects), 1 - level
    if not tests:
        return ""
    text = (
        f"Where there is no effect, each band has a {percent(chance)} chance of a false finding "
        "anywhere along the movement."
    )
    if tests == 1:
        return text
    return (
        f"{text} That is not corrected for the {tests} tests here, over terms, pairs, signals and "
        f"kinds: the chance of some false finding is up to {percent(min(1, tests * chance))}. To "
        f"hold it at {percent(chance)}, rely on p-values below {chance / tests:.2g}, or ask for "
        f"level {1 - chance / tests:.6g}."
    )
