"""From curves and a spec to a model and its main mode."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from sampler.arrays import Floats
from sampler.curves import DEFAULT_SIGNAL, signal_names
from sampler.methods.against_reference import under_draw
from sampler.model.build import Data, build_model, filled_priors
from sampler.model.density import Density
from sampler.model.landmarks import landmark_names
from sampler.model.metric import curvature, factor
from sampler.model.model import Model
from sampler.moves.start import Mode, ModeSearch
from sampler.notices import Notice
from sampler.order import Order
from sampler.pilot.dimension import LADDER
from sampler.pilot.doubts import doubts
from sampler.pilot.knots import sliding_size
from sampler.pilot.learning import learn
from sampler.reference import Lent, Reference
from sampler.spec import ModelSpec


@dataclass(frozen=True, eq=False)
class Setup:
    signals: Sequence[str]
    spec: ModelSpec  # every default filled in
    model: Model
    mode: Mode
    notices: list[Notice]
    lent: Lent | None = None


def as_named(signals: Sequence[str]) -> list[str] | None:
    """As a spec gives them: the one signal of plain curves has no name to give."""
    return None if signals == [DEFAULT_SIGNAL] else list(signals)


def set_up(
    order: Order,
    signals: Sequence[str],
    asked: ModelSpec,
    finish: Callable[[ModeSearch, Mode], Mode],
    held_phi: Floats | None = None,
) -> Setup:
    """A pilot fit on few points finds the alignment and the settings; the model refines it."""
    curves = order.fitted_curves
    landmarks = landmark_names(curves, asked) if held_phi is None else ()
    softening = None if _may_soften(asked) else [0.0] * len(signals)
    template_of = order.fitted_template_of
    data = Data.of(curves, signals, template_of, landmarks, held_phi, softening, asked.cyclic)
    learned = learn(data, asked)
    spec, units, pilot = learned[:3]
    spec = spec.model_copy(
        update={
            "priors": filled_priors(spec, units if len(signal_names(curves)) == 1 else ()),
            "signals": as_named(signals),
        }
    )

    def refined(spec: ModelSpec) -> tuple[ModeSearch, Mode]:
        search = ModeSearch(build_model(data, spec, units))
        return search, search.refine(pilot.state_in(search.model))

    search, mode = refined(spec)
    if spec.kind == "robust" and not (asked.template_basis or learned.weak):
        size = sliding_size(search.model, mode.state, pilot)
        if size != spec.template_basis:
            spec = spec.model_copy(update={"template_basis": size})
            learned, (search, mode) = learned._replace(spec=spec), refined(spec)
    notices = doubts(learned, signals, search, mode.state)
    return Setup(signals, spec, search.model, finish(search, mode), notices)


def _may_soften(asked: ModelSpec) -> bool:
    """Not for whoever asks for the model's own template, or for a finer one than any default."""
    plain = asked.template_start == "free" and (asked.template_basis or 0) <= LADDER[-1]
    return plain and asked.kind == "robust"


def set_up_against(
    order: Order,
    reference: Reference,
    signals: Sequence[str],
    held_phi: Floats | None = None,
) -> Setup:
    """Find each new curve's best alignment to the reference's first draw."""
    template_of, lent = order.fitted_template_of, reference.lent(signals)
    curves = reference.with_usable_landmarks(order.fitted_curves, template_of)
    landmarks = reference.landmark_names if held_phi is None else ()
    own = {"template_basis": lent.templates.shape[-1], "signals": as_named(signals)}
    spec = reference.spec.model_copy(update=own)
    units = [reference.signals[name].units for name in signals]
    softening = [own.softening for own in units]
    data = Data.of(curves, signals, template_of, landmarks, held_phi, softening, spec.cyclic)
    model = build_model(data, spec, units)
    search = ModeSearch(model)
    state = under_draw(model, search.first_guess(), lent, 0)
    variances = state.variances
    for extra_noise in (1, 0.1, 0):
        noise = variances["noise_variance"] + extra_noise * model.spreads / model.typical_noise[1]
        state = search.restart_curves(
            replace(state, variances={**variances, "noise_variance": noise})
        )
    metric = factor(model, curvature(Density(model, state), state.shared, state.local))
    return Setup(signals, spec, model, Mode(state, metric, settled=True), [], lent)
