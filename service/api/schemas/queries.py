"""Query parameters of curves and results, and the limits on a page."""

from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import BaseModel, Field, ValidationInfo, field_validator

from sampler.analysis.design import DEFAULT_TERMS
from service import results
from service.derivation import Label
from service.errors import OverLimit
from service.exports.tables import Layout
from service.settings import Settings

DEFAULT_LIMIT = 1000


class Selection(BaseModel):
    group: list[str] = Field(default=[], description="Only this group. Repeat it for several.")
    curve: list[str] = Field(default=[], description="Only this curve. Repeat it for several.")
    limit: int | None = Field(
        default=None,
        ge=1,
        le=2**31,
        description="Curves on a page. Default: 1,000, or all for a table.",
    )
    offset: int = Field(default=0, ge=0, le=2**31, description="Curves to skip.")

    @property
    def page_size(self) -> int:
        return self.limit or DEFAULT_LIMIT

    def select(self, index: results.Index) -> tuple[Sequence[int], int]:
        """The page's positions in the dataset, and how many curves pass the filters."""
        rows = results.matching_rows(index, self.curve, self.group)
        return rows[self.offset : self.offset + self.page_size], len(rows)


class Asking(BaseModel):
    ask: bool = Field(
        default=False, description="Answer a refusal that offers `choices` with 200 and `question`."
    )


class Format(BaseModel):
    format: Literal["json", "csv", "xlsx"] = Field(
        default="json", description="`csv` is a table, and `xlsx` a workbook."
    )
    layout: Layout = Field(
        default="long", description="For `csv` and `xlsx`: `wide` has a row for each curve."
    )

    @field_validator("layout")
    @classmethod
    def _needs_a_table(cls, layout: Layout, others: ValidationInfo) -> Layout:
        if layout == "wide" and others.data.get("format") == "json":
            raise ValueError("`wide` needs format=csv or format=xlsx")
        return layout


class OfSignal(BaseModel):
    signal: Label | None = Field(default=None, description="Default: the first.")


class Scores(Format, OfSignal):
    pass


class Points(BaseModel):
    points: int = Field(default=results.DEFAULT_POINTS, ge=2, description="Values in `grid`.")


class OnGrid(Points, Format, OfSignal):
    pass


class Level(BaseModel):
    level: float = Field(
        default=results.DEFAULT_LEVEL,
        gt=0,
        le=results.MAX_LEVEL,
        allow_inf_nan=False,
        description="The probability that a band holds.",
    )


class WithBands(Level, OnGrid):
    pass


class CurvesOnGrid(Selection, OnGrid):
    @property
    def page_size(self) -> int:
        """A table has no `total` that would show it was cut short."""
        return self.limit or (DEFAULT_LIMIT if self.format == "json" else 2**31)


class CurvesWithBands(CurvesOnGrid, WithBands):
    pass


class FirstSignal(BaseModel):
    signal: list[Label] = Field(
        default=[], description="Repeat it for several. Default: the first."
    )


class AllSignals(BaseModel):
    signal: list[Label] = Field(default=[], description="Repeat it for several. Default: all.")


class Design(Level):
    terms: Annotated[str, Field(min_length=1, max_length=2000)] = Field(
        default=DEFAULT_TERMS,
        description="`group` and covariates, separated by commas; `a:b` is an interaction.",
        examples=["group"],
    )
    control: Label | None = Field(
        default=None, description="The level that the others are compared with."
    )


class Effects(Points, Format, FirstSignal, Design):
    pass


class Findings(Format, AllSignals, Design):
    pass


class Peaks(Format, FirstSignal):
    pass


class Components(Points, Format, FirstSignal):
    clusters: int | None = Field(
        default=None, ge=2, description="Sort the curves into this many clusters, by their scores."
    )


class Matrices(Points, AllSignals):
    pass


class Gathered(Matrices, Design):
    pass


def check_grid(series: int, points: int, settings: Settings) -> None:
    """`series` is the number of curves, templates or contrasts in the answer."""
    if points > settings.max_points:
        message = f"points may be at most {settings.max_points:,} (PHASEWISE_MAX_POINTS)."
        raise OverLimit(message, field="points")
    check_page(series * points, settings, "points")


def check_page(values: int, settings: Settings, field: str) -> None:
    if values > settings.max_page_values:
        raise OverLimit(
            f"This page would have {values:,} points over all its curves, and the limit is "
            f"{settings.max_page_values:,} (PHASEWISE_MAX_PAGE_VALUES). Ask for less with "
            "`limit` and `offset`, `points` or `signal`, where the route has them.",
            field=field,
        )
