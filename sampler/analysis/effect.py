"""What `effects` answers with."""

from dataclasses import dataclass
from typing import Literal

from sampler.analysis.comparison import Pair, Varies
from sampler.arrays import Floats
from sampler.notices import Notice

Kind = Literal["amplitude", "timing", "duration"]


@dataclass(frozen=True)
class Region:
    """A stretch where the band excludes zero, and the mean's extreme within it."""

    start: float
    end: float
    largest: float
    largest_at: float


@dataclass(frozen=True, eq=False)
class Effect:
    """The second of `levels` minus the first, or a slope. NaN is where too little was seen.

    Amplitude is in the signal's unit, timing a share of the movement (positive is later), and
    duration one number in the data's time unit. With too few subjects there is a mean alone.
    """

    term: str
    levels: Pair | None  # of the term's first factor
    signal: str | None  # None for timing and duration
    kind: Kind
    p_value: float | None
    mean: Floats | float
    lower: Floats | float | None
    upper: Floats | float | None
    regions: list[Region]  # none for a duration
    message: str
    by: list[Pair]  # in an interaction, the levels of each further factor
    per: list[str]  # the numbers that it is a slope in
    varies: Varies  # between or within subjects
    subjects: int
    found: bool  # whether the band leaves zero
    could_miss: float | None  # the largest size that the band allows anywhere


@dataclass(frozen=True)
class Overall:
    """Whether a term of several comparisons has any effect of this kind."""

    term: str
    signal: str | None
    kind: Kind
    p_value: float
    message: str


@dataclass(frozen=True, eq=False)
class Effects:
    """With a design that cannot be estimated there are no effects, and a warning says why."""

    grid: Floats
    level: float
    effects: list[Effect]
    overall: list[Overall]
    error_rate: str  # what holds over all these tests, in words
    warnings: list[Notice]
