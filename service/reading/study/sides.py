"""Left and right in the names of channels, in the styles that labs and vendors use."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Literal

from service.reading.signals import Channel
from service.reading.text.names import key, without_unit

Side = Literal["left", "right"]
SIDES: tuple[Side, Side] = ("left", "right")
_WORDS: dict[str, Side] = {
    word: side
    for side, words in zip(
        SIDES,
        (
            "l left lt lft links gauche izquierda izquierdo sinistra",
            "r right rt rgt rechts droite droit derecha derecho destra",
        ),
        strict=True,
    )
    for word in words.split()
}
# LKneeAngles is L, Knee and Angles, but LASI is one word.
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[^\W\d_]+")
_MARKS = " _.-"


def side_called(text: str) -> Side | None:
    return _WORDS.get(key(text))


def opposite(side: Side) -> Side:
    return "right" if side == "left" else "left"


@lru_cache(maxsize=8192)
def split_side(name: str) -> tuple[Side | None, str]:
    """The side that stands in a name as a word of its own, and the name without it."""
    words = [word for word in _WORD.finditer(name) if word[0].lower() in _WORDS]
    # In "L_Rotation_R" the first word decides, and L5 is a vertebra.
    words = [w for w in words if len(w[0]) > 1 or not _is_numbered(name, w)]
    if not words:
        return None, name
    side = _WORDS[words[0][0].lower()]
    for word in reversed([word for word in words if _WORDS[word[0].lower()] == side]):
        before, after = name[: word.start()], name[word.end() :]
        if before.endswith(("(", "[")) and after.startswith((")", "]")):
            before, after = before[:-1], after[1:]
        joined = before[-1:] in _MARKS and not after[:1].isalnum()
        name = before.rstrip(_MARKS) + after if joined else before + after
    return side, name.strip(_MARKS)


def _is_numbered(name: str, word: re.Match[str]) -> bool:
    return word.start() == 0 and name[1:2].isdigit()


def sides_of(channels: Sequence[Channel]) -> list[tuple[Side | None, Channel]]:
    """Each channel's side, and the channel without it.

    A letter that is not set apart, as in LASI or rknee, counts only beside its counterpart.
    """
    present = {without_unit(channel.name).casefold() for channel in channels}
    found: dict[str, tuple[Side | None, str]] = {}
    for name in {channel.name for channel in channels}:
        plain = without_unit(name)
        side, bare = split_side(plain)
        glued = _glued(plain, present)
        # Beside LGT and RFT1, RGT is the right trochanter and LFT1 a marker on the left foot.
        is_marker = glued[0] and plain[:3].lower() in ("lft", "rgt")
        found[name] = (side, bare) if side and not is_marker else glued
    return [
        (side, replace(channel, name=bare or "value") if side else channel)
        for channel in channels
        for side, bare in [found[channel.name]]
    ]


def _glued(name: str, present: set[str]) -> tuple[Side | None, str]:
    lower = name.casefold()
    for pair in (("left", "right"), ("l", "r")):
        for own, other in (pair, pair[::-1]):
            if lower.startswith(own) and other + lower.removeprefix(own) in present:
                return _WORDS[own], name[len(own) :]
            if lower.endswith(own) and lower.removesuffix(own) + other in present:
                return _WORDS[own], name[: -len(own)]
    return None, name
