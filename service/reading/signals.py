"""Choosing one channel among those of a recording."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache
from typing import TypeVar

from sampler.notices import name_some
from service.reading.context import Context
from service.reading.errors import Lacking, ReadError
from service.reading.options import listed_names
from service.reading.text.names import key, without_unit

MOST_LISTED = 400
T = TypeVar("T")


@dataclass(frozen=True)
class Channel:
    name: str
    component: str = ""
    subject: str = ""

    @classmethod
    def prefixed(cls, name: str, component: str = "") -> "Channel":
        """From a name in Vicon's style, Subject:Signal."""
        subject, _, rest = name.partition(":")
        return cls(rest, component, subject) if rest else cls(name, component)

    @property
    def short(self) -> str:
        return f"{self.name}:{self.component}" if self.component else self.name

    @property
    def full(self) -> str:
        return f"{self.subject}:{self.short}" if self.subject else self.short


def choose(channels: Sequence[Channel], file: str, context: Context, advice: str = "") -> int:
    """The position of the channel that `signal` names, or of the only one."""
    return find(context.options.signal, "signal", channels, file, context, advice)


def choose_all(
    channels: Sequence[Channel], file: str, context: Context, advice: str = ""
) -> dict[str | None, int]:
    """The position of each of `signals` by its name; without that option, `choose` under None."""
    if context.channels_needed:
        return context.channels_needed(channels, file)
    if context.options.signals is None:
        return {None: choose(channels, file, context, advice)}
    found = those_present(
        lambda name: find(name, "signals", channels, file, context, advice), context
    )
    return dict(found.items())


def those_present(look_up: Callable[[str], T], context: Context) -> dict[str, T]:
    """A trial may lack some of `signals`, though not all."""
    found, faults = {}, []
    for name in listed_names(context.options.signals or ""):
        try:
            found[name], context.lacking[name] = look_up(name), None
        except Lacking as fault:
            faults.append(fault)
            context.lacking.setdefault(name, fault.with_traceback(None))
    if not found:
        raise faults[0] if faults else ReadError("`signals` names no signal.", field="signals")
    return found


def spellings_of(channels: Sequence[Channel]) -> list[str]:
    """A name for each channel that fits no other."""
    shorts = Counter(channel.short for channel in channels)
    spelled = [c.short if shorts[c.short] == 1 else c.full for c in channels]
    # Channels with the very same name are told apart by number.
    totals, seen = Counter(spelled), Counter[str]()
    for position, name in enumerate(spelled):
        if totals[name] > 1:
            seen[name] += 1
            spelled[position] = f"{name} #{seen[name]}"
    return spelled


def fits_any(wanted: str, channels: Sequence[Channel]) -> bool:
    return bool(_matches(wanted, channels, spellings_of(channels)))


def find(
    wanted: str | None,
    option: str,
    channels: Sequence[Channel],
    file: str,
    context: Context,
    advice: str = "",
) -> int:
    if not channels:
        raise Lacking("There is no column of numbers to read.", file=file)
    spelled = spellings_of(channels)
    context.used.add(option)
    found = list(range(len(channels))) if wanted is None else _matches(wanted, channels, spelled)
    if len(found) == 1:
        return found[0]
    choices = [spelled[position] for position in found] or spelled
    if wanted is None:
        fault = f"There are {len(choices)} signals."
    elif found:
        fault = f"{wanted!r} fits {len(choices)} signals."
    else:
        close = get_close_matches(wanted[:80], [name for name in choices[:2000] if len(name) < 200])
        nearest = f" (nearest: {name_some(close)})" if close else ""
        fault = f"There is no signal {wanted!r}{nearest}."
    message = f"{fault} Set `{option}` to one of: {listed(choices)}. {advice}".strip()
    raise (ReadError if found else Lacking)(message, file=file, field=option, choices=choices)


def listed(choices: list[str]) -> str:
    """A full-body model has hundreds of channels, so its components are told once."""
    names = list(dict.fromkeys(re.sub(r":[RTS]?[XYZ]$", "", choice) for choice in choices))
    if len(choices) <= 60 or len(names) == len(choices):
        return name_some(choices, MOST_LISTED)
    example = next((choice for choice in choices if choice.endswith(":X")), choices[0])
    return f"{name_some(names, MOST_LISTED)}; add the component, as in {example!r}"


def _matches(wanted: str, channels: Sequence[Channel], spelled: list[str]) -> list[int]:
    """The strictest spelling that fits any channel decides. Part of a name never fits."""
    if wanted in spelled:
        return [spelled.index(wanted)]
    whole = [(channel.full, channel.short) for channel in channels]
    bare = [(without_unit(c.name), f"{c.subject}:{c.name}") for c in channels]
    for spellings in (whole, bare):
        for simplify in (str, str.casefold, _loose):
            target = simplify(wanted)
            if found := [i for i, own in enumerate(spellings) if target in map(simplify, own)]:
                return found
    # The same trial has a subject prefix in Vicon's CSV and often none in its C3D.
    if wanted.count(":") in (1, 2) and not any(channel.subject for channel in channels):
        found = _matches(wanted.partition(":")[2], channels, spelled)
        return [position for position in found if channels[position].component]
    return []


@lru_cache(maxsize=16384)
def _loose(name: str) -> str:
    """Primes are kept, since X' is the velocity of X."""
    return key(name) + "'" * name.count("'")
