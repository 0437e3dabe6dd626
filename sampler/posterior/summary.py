"""The summary of a fit, as the API serves it."""

from pydantic import BaseModel, Field

from sampler.curves import DEFAULT_SIGNAL
from sampler.notices import Notice
from sampler.spec import Spec


class Parameter(BaseModel):
    """A scalar's posterior, in the data's units, with its 95% interval."""

    mean: float
    sd: float
    lower: float
    upper: float
    rhat: float | None
    ess: float | None


class Diagnostics(BaseModel):
    converged: bool = Field(description="For `laplace`: whether the search for the mode settled.")
    max_rhat: float | None
    min_ess: float | None
    median_ess: float | None
    acceptance: dict[str, float] = Field(description="Mean acceptance rate of each kind of move.")
    ambiguous_curves: list[str] = Field(description="Curves with rival alignments.")
    draws: int = Field(description="Draws taken per chain, before any thinning.")
    warp_error: float | None = Field(description="Monte Carlo error of the mean warps, as an RMS.")
    unsettled_curves: list[str] = Field(
        default=[], description="Curves whose own warps miss the criteria."
    )
    templates_converged: bool | None = Field(
        default=None, description="Whether the templates alone meet the R-hat and the least ESS."
    )
    effects_converged: bool | None = Field(
        default=None, description="Whether each group's mean timing does too."
    )


class CurveScore(BaseModel):
    id: str
    group: str
    residual: float | None = Field(
        description="RMS distance of the aligned curve from its template, if it has the signal."
    )
    warping: float = Field(description="RMS distance of the warp from the identity.")


class Scores(BaseModel):
    variance_before: float | None = Field(description="Within groups; null if none has two curves.")
    variance_after: float | None
    phase_share: float | None = Field(description="Share of the variance that alignment removed.")
    amplitude_share: float | None
    min_warp_slope: float
    max_warp_slope: float
    curves: list[CurveScore]


class UnusualCurves(BaseModel):
    timing: list[str] = []
    shape: list[str] = []


class Summary(BaseModel):
    spec: Spec = Field(description="The settings used, with every default and the seed filled in.")
    version: str
    approximate: bool = Field(description="True for `laplace`.")
    parameters: dict[str, Parameter]
    scores: Scores
    unusual_curves: UnusualCurves
    diagnostics: Diagnostics
    warnings: list[Notice]
    signal: str = Field(
        default=DEFAULT_SIGNAL, description="The signal that parameters and scores belong to."
    )
    on_logs: bool = Field(
        default=False, description="Its noise grows with its level, so its logarithm was fitted."
    )
    residual_lengths: list[float] = Field(
        default=[], description="The length scales of its residual process."
    )
