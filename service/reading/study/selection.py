"""Which channels of a recording the options and the manifest ask for, on each side."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from functools import cached_property
from typing import NamedTuple

from sampler.notices import name_some
from service.reading.context import Context
from service.reading.errors import Lacking, ReadError
from service.reading.options import ReadOptions, listed_names
from service.reading.signals import Channel, find, fits_any, spellings_of, those_present
from service.reading.study.sides import SIDES, Side, sides_of, split_side
from service.reading.study.trial import Request
from service.reading.text.names import key, without_unit

_VERTICAL_FORCE = re.compile(
    r"\d*(force|forceplate|plate|fp|analog)*\d*(force)?fz\d*"
    r"|\d*(ground)?force\d*(vy|z|vert(ical)?)?\d*|v?grf(z|v|vert(ical)?)?\d*"
    r"|vertical(force|grf)\d*|groundreactionforcez?|groundforce(calcn|foot)vy"
)
_ANGLE = re.compile(r"(?i)angle|flex|knee|hip|ankle")


class Pick(NamedTuple):
    """A channel, or several to be added up. `name` is as asked for, less any side it overrode."""

    positions: tuple[int, ...]
    name: str | None


class Choice(NamedTuple):
    """The signals of one side. `side` is None unless it was asked for."""

    side: Side | None
    picks: dict[str | None, Pick]


class Channels:
    """A recording's channels. Answers are kept, since a study's files have the same ones."""

    def __init__(self, channels: Sequence[Channel], context: Context, advice: str = "") -> None:
        self.all, self._context, self._advice = channels, context, advice
        self._picks: dict[tuple[str | None, Side | None], Pick] = {}

    @cached_property
    def _sided(self) -> list[tuple[Side | None, Channel]]:
        return sides_of(self.all)

    @cached_property
    def spelled(self) -> list[str]:
        return spellings_of(self.all)

    def title(self, pick: Pick) -> str:
        return "+".join(self.all[position].short for position in pick.positions)

    def side_of(self, *picks: Pick) -> Side | None:
        """The side of these channels, if those that have one agree."""
        sides = {self._sided[position][0] for pick in picks for position in pick.positions} - {None}
        return sides.pop() if len(sides) == 1 else None

    def pick(self, wanted: str | None, side: Side | None, option: str, file: str) -> Pick:
        self._context.used.add(option)
        if (wanted, side) not in self._picks:
            try:
                found = self._one(wanted, side, option, file)
            except Lacking:
                if len(terms := [term.strip() for term in (wanted or "").split("+")]) < 2:
                    raise
                parts = [self._one(term, side, option, file).positions[0] for term in terms]
                found = Pick(tuple(dict.fromkeys(parts)), wanted)
            self._picks[wanted, side] = found
        return self._picks[wanted, side]

    def _one(self, wanted: str | None, side: Side | None, option: str, file: str) -> Pick:
        """The side's own channel, or else one that has no side, such as the pelvis's."""
        if side is None:
            return Pick(
                (find(wanted, option, self.all, file, self._context, self._advice),), wanted
            )
        own = [i for i, (its, _) in enumerate(self._sided) if its == side]
        shared = [i for i, (its, _) in enumerate(self._sided) if its is None]

        def bare(positions: list[int]) -> list[Channel]:
            return [self._sided[position][1] for position in positions]

        if not own + shared:
            raise Lacking(f"There is no channel of the {side} side.", file=file, field="sides")
        if wanted and not fits_any(wanted, bare(own + shared)):
            wanted = without_unit(wanted)
            if split_side(wanted)[0]:
                wanted = split_side(wanted)[1] or "value"
            elif fits_any(wanted, self.all):
                wanted = bare([find(wanted, option, self.all, file, self._context)])[0].short
        among = own if own and (wanted is None or fits_any(wanted, bare(own))) else own + shared
        advice = f"These are the channels of the {side} side, and those with no side."
        found = find(wanted, option, bare(among), file, self._context, advice)
        return Pick((among[found],), wanted)

    def choose(self, request: Request, side: Side | None, file: str) -> Choice:
        options = self._context.options
        if options.signals is None:
            return Choice(side, {None: self._lone(request, side, file)})

        def of_side(own: Side | None) -> dict[str, Pick]:
            return those_present(lambda name: self.pick(name, own, "signals", file), self._context)

        picks = of_side(side)
        if side and len({pick.name for pick in picks.values()}) < len(picks):
            if options.sides:
                message = "With `sides`, name each signal once and without its side."
                raise ReadError(message, field="signals")
            picks = of_side(None)
        return Choice(side, {pick.name: pick for pick in picks.values()})

    def _lone(self, request: Request, side: Side | None, file: str) -> Pick:
        options = self._context.options
        # A manifest's row that names its channel means that very one.
        named = request.signal and not options.sides and fits_any(request.signal, self.all)
        try:
            wanted = request.signal or options.signal
            return self.pick(wanted, None if named else side, "signal", file)
        except Lacking:
            if options.sides or options.cuts or not self._only_describes(request):
                raise
        found = self.pick(options.signal, None, "signal", file)
        message = (
            f"No channel fits the manifest's {request.signal or request.side!r}, so "
            f"{self.title(found)!r} was read."
        )
        self._context.warn("doubtful_labels", file, message)
        return found

    def _only_describes(self, request: Request) -> bool:
        """A manifest's column called signal or side need not be about the file's channels."""
        if request.signal:
            mistyped = get_close_matches(request.signal[:80], [n[:80] for n in self.spelled[:2000]])
            return len(self.all) == 1 or bool(self._context.options.signal and not mistyped)
        return bool(request.side) and all(own != request.side for own, _ in self._sided)

    def cut_channel(self, choice: Choice, file: str) -> Pick:
        """What `threshold` or `auto` looks at."""
        options = self._context.options
        side = choice.side or self.side_of(*choice.picks.values())
        if wanted := options.cut_signal:
            pair = listed_names(wanted)
            if choice.side and len(pair) == 2 and not fits_any(wanted, self.all):
                return self.pick(pair[SIDES.index(choice.side)], None, "cut_signal", file)
            as_named = options.sides != "both" and self._has(wanted)
            found = self.pick(wanted, None if as_named else side, "cut_signal", file)
        elif uses_threshold(options):
            found = self._force(choice, side, file)
        else:
            picks = list(choice.picks.values())
            found = next((pick for pick in picks if side and self.side_of(pick)), picks[0])
        if options.sides == "both" and self.side_of(found) is None and len(found.positions) == 1:
            message = (
                f"{self.title(found)!r} has no side, so it cannot tell left cycles from right "
                "ones. Set `cut_signal` to a name that both sides have, or to the left channel and "
                "the right one with a comma between them."
            )
            raise ReadError(message, file=file, field="cut_signal", choices=self.forces() or None)
        return found

    def needed(self, requests: list[Request], file: str) -> dict[str, int]:
        """Every channel that cutting and sides will ask for, by its name."""
        options = self._context.options
        picks: list[Pick] = []
        faults = []
        for request in requests:
            for side in sides_wanted(options, request.side):
                try:
                    picks += (choice := self.choose(request, side, file)).picks.values()
                    if uses_channel(options):
                        picks.append(guide := self.cut_channel(choice, file))
                        picks += filter(None, [self.counterpart(guide)])
                except Lacking as fault:
                    faults.append(fault)
        if not picks and faults:
            raise faults[0]
        return {self.spelled[position]: position for pick in picks for position in pick.positions}

    def _has(self, wanted: str) -> bool:
        terms = [term.strip() for term in wanted.split("+")]
        return fits_any(wanted, self.all) or all(fits_any(term, self.all) for term in terms)

    def counterpart(self, pick: Pick) -> Pick | None:
        """The same channel on the other side."""
        side, bare = self._sided[pick.positions[0]]
        if side is None or len(pick.positions) > 1:
            return None
        others = (i for i, (s, own) in enumerate(self._sided) if s and s != side and own == bare)
        return next((Pick((position,), None) for position in others), None)

    @cached_property
    def _forces(self) -> list[int]:
        names = (key(without_unit(bare.name) + bare.component) for _, bare in self._sided)
        return [i for i, name in enumerate(names) if _VERTICAL_FORCE.fullmatch(name[:60])]

    def forces(self) -> list[str]:
        return [self.spelled[position] for position in self._forces]

    def _force(self, choice: Choice, side: Side | None, file: str) -> Pick:
        picks = list(choice.picks.values())
        if own := [pick for pick in picks if set(pick.positions) <= set(self._forces)]:
            return own[0]
        forces = [i for i in self._forces if side is None or self._sided[i][0] in (side, None)]
        if len(forces) > 1:
            names = [self.spelled[position] for position in forces]
            message = (
                f"Set `cut_signal` to the force that marks the cycles: {name_some(names, 12)}."
            )
            raise ReadError(message, file=file, field="cut_signal", choices=names)
        if forces:
            return Pick((forces[0],), None)
        if _ANGLE.search(self.title(picks[0])) and self._context.options.cut_threshold is None:
            message = "No vertical force was found. Set `cut_signal` to it, or `cut` to auto."
            raise Lacking(message, file=file, field="cut_signal", choices=self.spelled)
        return picks[0]


def uses_threshold(options: ReadOptions) -> bool:
    return "threshold" in ((options.cut or "").lower(), (options.cut_end or "").lower())


def uses_channel(options: ReadOptions) -> bool:
    return options.cuts and (uses_threshold(options) or str(options.cut).lower() == "auto")


def sides_wanted(options: ReadOptions, stated: Side | None) -> list[Side | None]:
    """`stated` is the side that a manifest, a table or a path gives the trial."""
    if options.sides is None:
        return [stated]
    asked = SIDES if options.sides == "both" else (options.sides,)
    return [side for side in asked if stated in (None, side)]
