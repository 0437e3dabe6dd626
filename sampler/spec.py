"""What a user may set. The API serves these classes as they are."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

Kind = Literal["robust", "gardella", "telesca"]
Method = Literal["hmc", "gibbs", "laplace"]
Name = Annotated[str, Field(max_length=200)]
Positive = Annotated[float, Field(ge=1e-200, le=1e200)]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, strict=True)


class InverseGamma(Strict):
    """Density proportional to x^-(shape + 1) exp(-scale / x)."""

    shape: float = Field(ge=1e-3, le=1e9)
    scale: Positive


class LogNormal(Strict):
    """Cut off below 15: under that, warps are wild enough to fit anything."""

    median: float = Field(ge=15, le=1e6)
    log_sd: float = Field(ge=0.01, le=5)


class Priors(Strict):
    """Variances are in the data's units, squared. One left out gets a weak, unit-free default."""

    noise_variance: InverseGamma | None = Field(
        default=None, description="Independent noise of one sample; for `robust`, above the floor."
    )
    template_variance: InverseGamma | None = Field(
        default=None, description="Steps of the template's random walk: the paper's lambda."
    )
    individual_variance: InverseGamma | None = Field(
        default=None,
        description="Coefficients of each curve's own spline, or its offset for `telesca`.",
    )
    scale_variance: InverseGamma | None = Field(
        default=None, description="Amplitude scales, which have no unit (`robust`, `telesca`)."
    )
    residual_variance: InverseGamma | None = Field(
        default=None, description="Typical variance of the smooth residual process (`robust`)."
    )
    warp_concentration: LogNormal | None = Field(
        default=None, description="The concentration, where it is learned (`robust`)."
    )


class ModelSpec(Strict):
    """The model. Whatever is left out is chosen for you, and reported in the summary."""

    kind: Kind = Field(
        default="robust", description="`gardella` is the paper's model and `telesca` its baseline."
    )
    templates: Literal["per_group", "shared"] = Field(
        default="per_group", description="`shared` fits one template, blind to the groups."
    )
    signals: Annotated[list[Name], Field(min_length=1, max_length=100)] | None = Field(
        default=None,
        description="Those that drive the alignment. Default: all. The others are carried along.",
    )
    cyclic: bool = Field(
        default=False, description="Templates are periodic, and each curve may be shifted."
    )
    template_start: Literal["free", "zero"] = Field(
        default="free", description="`zero` pins each template to 0 at its start."
    )
    template_basis: int | None = Field(
        default=None, ge=4, le=200, description="The paper's p. Default: chosen from the data."
    )
    individual_basis: int | None = Field(
        default=None,
        ge=1,
        le=100,
        description="The paper's k. Default: 4 for `robust`, 8 for `gardella`, 1 for `telesca`.",
    )
    warp_basis: int | None = Field(
        default=None, ge=4, le=50, description="The paper's q. Default: 10."
    )
    warp_concentration: float | None = Field(
        default=None,
        ge=1,
        le=1e6,
        description="Larger keeps warps nearer the identity. Default: learned by `robust`, or 40.",
    )
    warp_shapes: list[Annotated[float, Field(ge=0.01, le=1e6)]] | None = Field(
        default=None,
        min_length=3,
        max_length=49,
        description="The paper's a_2 ... a_q. Default: those that make the mean the identity.",
    )
    warp_rate: float = Field(
        default=2.5, ge=1e-6, le=1e6, description="The paper's b. It cancels out of the warps."
    )
    residual_length: float | None = Field(
        default=None,
        ge=0.01,
        le=2,
        description="Length scale of the residual process, as a share of the movement (`robust`).",
    )
    noise_floor: float | None = Field(
        default=None,
        ge=1e-6,
        le=10,
        description="Share of the between-curve variance that always counts as noise (`robust`).",
    )
    use_landmarks: bool = Field(
        default=True, description="Whether the curves' landmarks enter the prior."
    )
    landmark_tolerance: float | None = Field(
        default=None,
        ge=1e-4,
        le=1,
        description="SD of an aligned landmark about its common time, as a share of the movement. "
        "Default: learned from the data.",
    )
    reference_group: str | None = Field(
        default=None,
        max_length=200,
        description="With `reference_job_id`: align every curve to this group's template.",
    )
    priors: Priors = Priors()


class SamplingSpec(Strict):
    """How the posterior is explored."""

    method: Method = Field(
        default="hmc",
        description="`gibbs` is the paper's algorithm, for `gardella`; `laplace` is approximate.",
    )
    chains: int = Field(default=4, ge=1, le=64)
    warmup: int | None = Field(
        default=None, ge=0, le=10_000_000, description="Sweeps per chain to discard."
    )
    draws: int | None = Field(
        default=None, ge=4, le=10_000_000, description="Draws per chain. Default: until converged."
    )
    max_draws: int | None = Field(
        default=None,
        ge=4,
        le=10_000_000,
        description="The budget per chain when `draws` is left out.",
    )
    seed: int | None = Field(default=None, ge=0, le=2**53 - 1, description="Default: a random one.")
    max_rhat: float = Field(
        default=1.05, gt=1, le=1.05, description="Converged: no R-hat above this."
    )
    min_ess: float = Field(
        default=100, ge=100, le=1e6, description="Converged: no bulk ESS below this."
    )
    median_ess: float = Field(
        default=400, ge=400, le=1e6, description="Converged: median ESS this high."
    )

    @model_validator(mode="after")
    def _draws_fit_the_budget(self) -> Self:
        if self.draws and self.max_draws and self.draws > self.max_draws:
            raise ValueError("draws is above max_draws; give one of the two")
        return self


class Spec(Strict):
    model: ModelSpec = ModelSpec()
    sampling: SamplingSpec = SamplingSpec()
