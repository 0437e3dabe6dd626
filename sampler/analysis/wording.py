"""Numbers in sentences."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from sampler.curves import DEFAULT_SIGNAL


@dataclass(frozen=True)
class UnitNames:
    """The data's units, where they are known. `values` is by signal."""

    time: str | None = None
    values: Mapping[str, str | None] = field(default_factory=dict)

    def of_time(self, size: float) -> str:
        return amount(size, self.time or "time units")

    def of_value(self, size: float, signal: str | None, digits: int = 2) -> str:
        return amount(size, self.values.get(signal or DEFAULT_SIGNAL), digits)


NO_UNITS = UnitNames()


def amount(size: float, unit: str | None = None, digits: int = 2) -> str:
    """At least `digits` significant digits, and no exponent for an everyday size."""
    whole = 10 ** (digits - 1) <= abs(size) < 1e7
    number = f"{size:,.0f}" if whole else f"{size:.{digits}g}"
    return f"{number}{'' if unit in ('%', '°') else ' '}{unit}" if unit else number


def percent(share: float) -> str:
    return amount(100 * share, "%")


def p_text(p_value: float) -> str:
    if p_value > 0.99:
        return "p > 0.99"
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"


def listed(items: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def in_signal(signal: str | None) -> str:
    return "" if signal in (None, DEFAULT_SIGNAL) else f" in {signal!r}"


def sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."
