"""Geweke's test: alternate a sweep with fresh data, and the unknowns must keep their prior."""

from dataclasses import replace

import numpy as np
import pytest

from sampler.curves import Curve, Signal
from sampler.kernel import library
from sampler.methods import gibbs, hmc
from sampler.model import timing
from sampler.model.density import Density, residuals_at
from sampler.model.metric import curvature, factor
from sampler.model.model import MIN_CONCENTRATION, RESIDUAL_SHAPE, Prior, State
from sampler.moves import frames
from sampler.moves.jumps import Rivals
from sampler.moves.leaps import Leaps, leap
from sampler.moves.start import Mode
from sampler.moves.straight import StraightMove
from sampler.moves.transport import Placement
from sampler.posterior.diagnostics import rhat_and_ess
from sampler.spec import InverseGamma, LogNormal, Priors
from tests.sampler.helpers import model_of

pytestmark = pytest.mark.slow
SWEEPS, CONTROL_SWEEPS = 1500, 600
# With about 40 statistics a case, a correct sampler passes 4 standard errors 99.7% of the time.
LIMIT = 4.0
MEANS = {"noise_variance": 1.5, "template_variance": 0.3, "individual_variance": 0.2}


@pytest.fixture(autouse=True)
def every_frame_slides(monkeypatch):
    monkeypatch.setattr(frames, "LOOSE", 0)


def small_model(kind, landmarks=False, incomplete=False, signals="x", **settings):
    means = dict(MEANS)
    if kind != "gardella":
        means["scale_variance"] = 0.05
    priors = {name: InverseGamma(shape=6, scale=5 * mean) for name, mean in means.items()}
    if kind == "robust":
        priors["residual_variance"] = InverseGamma(shape=6, scale=1.5)
        priors["warp_concentration"] = LogNormal(median=25, log_sd=0.5)
    else:
        settings["warp_concentration"] = 12
    curves = [
        Curve(
            str(number),
            np.linspace(0, 1, 5 + number % 2),
            {
                name: Signal(np.zeros(5 + number % 2))
                for name in signals[: 1 if number == 1 else None]
            },
            "aab"[number],
            landmarks={"peak": 0.3 + 0.2 * number} if landmarks and number < 2 else {},
            incomplete=["both", None, "end"][number] if incomplete else None,
        )
        for number in range(3)
    ]
    model = model_of(
        curves,
        kind=kind,
        template_basis=5,
        individual_basis=1 if kind == "telesca" else 2,
        warp_basis=5,
        priors=Priors(**priors),
        **settings,
    )
    wider = {"landmark_variance": Prior(6, 0.1), "shift_variance": Prior(6, 0.05)}
    return replace(model, priors={name: wider.get(name, p) for name, p in model.priors.items()})


def draw_prior(rng, model):
    """Written from the model's definition, with landmarks by rejection."""
    count, templates, events = model.curve_count, model.template_count, len(model.landmarks.names)
    while True:
        concentration = model.concentration
        if isinstance(concentration, LogNormal):
            concentration = rng.lognormal(np.log(concentration.median), concentration.log_sd)
            if concentration < MIN_CONCENTRATION:
                continue
        increments = rng.dirichlet(concentration * model.timing.inner.mean, count)
        common = rng.normal(0.5, 1, (templates, events))
        phi = np.pad(increments.cumsum(axis=1), [(0, 0), (1, 0)])
        misses = np.matvec(model.landmarks.design, phi) - common[model.template_of]
        variances = {
            name: prior.scale / rng.gamma(prior.shape, size=np.shape(prior.scale))
            for name, prior in model.priors.items()
        }
        if prior := model.priors.get("landmark_variance"):
            # The normal densities' constants belong to this draw; their exponents, to the test.
            shape = prior.shape + model.landmarks.present.sum() / 2
            variances["landmark_variance"] = prior.scale / rng.gamma(shape)
        variance = variances.get("landmark_variance") or (model.landmarks.tolerance or 1) ** 2
        if rng.random() < np.exp(-0.5 * (model.landmarks.present * misses**2).sum() / variance):
            break
    signals, size = model.signal_count, model.template_size
    differences = np.eye(size) - np.eye(size, k=-1)
    if model.timing.cyclic:
        differences = np.vstack([differences, np.eye(size)[0] - np.eye(size)[-1]])
    walks = rng.normal(size=(templates, signals, len(differences))) @ np.linalg.pinv(differences).T
    walks *= variances["template_variance"][:, None] ** 0.5
    sds = [variances["individual_variance"] ** 0.5] * model.individual_basis.size
    sds += [variances["scale_variance"] ** 0.5] if model.has_scale else []
    own = rng.normal(size=(count, signals, len(sds))) * np.transpose(sds)
    shifts = rng.normal(0, variances.get("shift_variance", 0) ** 0.5, count)
    coordinates = model.timing.coordinates(increments, shifts, rng.beta(1.5, 3, (count, 2)))
    typical = variances.get("residual_variance", 0.0)
    return State(
        np.hstack([walks.reshape(templates, -1), common]),
        np.hstack([own.reshape(count, -1), coordinates]),
        variances | {"warp_concentration": concentration},
        typical * RESIDUAL_SHAPE / rng.gamma(RESIDUAL_SHAPE, size=(count, signals)),
    )


def redraw_data(rng, model, state):
    residuals = residuals_at(model, state.shared, state.local)
    for block, residual, weight in zip(model.blocks, residuals, model.weights(state), strict=True):
        noise = rng.normal(size=residual.shape) / np.sqrt(np.where(weight > 0, weight, np.inf))
        block.values[:] += block.rotate_back(noise - residual) * block.present


def statistics(model, state):
    phi, first_inner = model.warps(state.local).phi, model.linear_size + model.timing.first_inner
    firsts = np.r_[state.shared[0, [0, 2, -1]], state.local[0, :first_inner], phi[0], phi[2, 2]]
    logs = np.log(np.hstack([*state.variances.values(), state.curve_residual[0] + 1e-9]))
    pivot = (state.local[:, 0] ** 2).sum() / state.variances["individual_variance"][0]
    return np.r_[firsts, firsts**2, logs, logs**2, pivot]


def largest_error(model, method, sweeps=SWEEPS):
    """In Monte Carlo standard errors, over the statistics."""
    rng = np.random.default_rng(7)
    state = draw_prior(rng, model)
    redraw_data(rng, model, state)
    mode = Mode(
        state, factor(model, curvature(Density(model, state), state.shared, state.local)), True
    )
    if method == "gibbs":
        chain = gibbs.GibbsChain(model, mode, rng, rate=2.5)
    else:
        chain = hmc.HamiltonianChain(model, mode, rng)
    for _ in chain.warm_up(60):
        redraw_data(rng, model, chain.state)
        chain.state = replace(chain.state)  # what the chain had evaluated is now out of date
    if method == "hmc":
        assert chain.frames
        # Any pair of modes must leave the posterior alone; these make jumps frequent.
        stretch = np.tile(1.15 * np.eye(state.local.shape[1]), (3, 1, 1))
        modes = np.array([0 * state.local, 0 * state.local + 0.02])
        maps = np.array([stretch, np.linalg.inv(stretch)])
        chain.rivals = Rivals(
            np.ones(3, bool), state.shared, modes, maps, np.linalg.slogdet(stretch)[1]
        )

    trace = []
    for _ in chain.sample(sweeps, thin=sweeps):
        redraw_data(rng, model, chain.state)
        chain.state = replace(chain.state)  # what the chain had evaluated is now out of date
        trace.append(statistics(model, chain.state))
    prior = [statistics(model, draw_prior(rng, model)) for _ in range(1000)]
    return distance(np.array(trace), np.array(prior))


def distance(trace, prior):
    varying = prior.std(axis=0) > 1e-9
    trace, prior = trace[:, varying], prior[:, varying]
    _, ess = rhat_and_ess(trace.T[:, None])
    assert ess.min() > 15, "the chain must move for the test to have power"
    error = prior.std(axis=0) * np.sqrt(1 / ess + 1 / len(prior))
    return np.abs((trace.mean(axis=0) - prior.mean(axis=0)) / error).max()


@pytest.mark.parametrize(
    ("kind", "method", "settings"),
    [
        ("gardella", "gibbs", {}),
        (
            "gardella",
            "gibbs",
            {
                "templates": "shared",
                "template_start": "zero",
                "landmarks": True,
                "landmark_tolerance": 0.15,
            },
        ),
        ("gardella", "hmc", {}),
        ("gardella", "hmc", {"templates": "shared", "template_start": "zero"}),
        ("telesca", "hmc", {}),
        ("telesca", "hmc", {"templates": "shared"}),
        ("robust", "hmc", {}),
        ("robust", "hmc", {"templates": "shared", "landmarks": True}),
        ("robust", "hmc", {"signals": "xy", "kernel": ((0.3, 0.6), (0.05, 0.4))}),
        ("robust", "hmc", {"cyclic": True, "incomplete": True}),
    ],
    ids=str,
)
def test_sweeps_keep_the_joint_distribution(kind, method, settings):
    with np.errstate(all="ignore"):
        assert largest_error(small_model(kind, **settings), method) < LIMIT


@pytest.mark.parametrize(("kind", "method"), [("gardella", "gibbs"), ("robust", "hmc")])
def test_negative_control_without_the_jacobian_of_the_log_fails(kind, method, monkeypatch):
    """Leaving it out lowers each a_j by one."""
    original = Density.__init__

    def forgetful(self, model, state):
        original(self, model, state)
        self.shapes = self.shapes - 1

    monkeypatch.setattr(Density, "__init__", forgetful)
    model = small_model(kind)
    model = replace(model, concentration=9.0)
    with np.errstate(all="ignore"):
        assert largest_error(model, method, CONTROL_SWEEPS) > LIMIT


def test_negative_control_without_the_volume_of_the_transport_fails(monkeypatch):
    monkeypatch.setattr(library, "compiled", None)
    monkeypatch.setattr(Placement, "log_volume", lambda self: 0.0)
    with np.errstate(all="ignore"):
        assert largest_error(small_model("gardella"), "hmc") > LIMIT


def test_negative_control_without_the_jacobian_of_the_unseen_share_fails(monkeypatch):
    """Leaving it out lowers both shapes by one."""
    monkeypatch.setattr(library, "compiled", None)
    monkeypatch.setattr(timing, "UNSEEN_SHAPES", (0.5, 2.0))
    with np.errstate(all="ignore"):
        assert largest_error(small_model("gardella", incomplete=True), "hmc") > LIMIT


@pytest.mark.parametrize(
    ("settings", "column"), [({"cyclic": True}, 2), ({"signals": "xy"}, 3)], ids=["shift", "signal"]
)
def test_negative_control_with_a_misplaced_prior_fails(settings, column, monkeypatch):
    """The shift, or a term of the second signal, is held six times too tightly."""
    original = Density.__init__

    def mistaken(self, model, state):
        original(self, model, state)
        self.local_precision[column] *= 6

    monkeypatch.setattr(Density, "__init__", mistaken)
    with np.errstate(all="ignore"):
        assert largest_error(small_model("gardella", **settings), "hmc", CONTROL_SWEEPS) > LIMIT


def error_of_leaps():
    """They move only the curves, so all else is held, and the curves must keep their prior."""
    rng, model, rows = np.random.default_rng(3), small_model("telesca"), np.arange(3)
    state = draw_prior(rng, model)

    def from_prior():
        sds = model.local_precision(state)[: model.linear_size] ** -0.5
        increments = rng.dirichlet(model.warp_shapes(state), 3)
        local = [sds * rng.normal(size=(3, len(sds))), model.timing.inner.coordinates(increments)]
        return replace(state, local=np.hstack(local))

    redraw_data(rng, model, state)
    metric = factor(model, curvature(Density(model, state), state.shared, state.local))
    leaps, trace = Leaps.about(model, rows, [from_prior() for _ in range(20)], metric), []
    for _ in range(SWEEPS):
        candidates = model.of_curves(rows.repeat(leaps.candidates.curve_count // 3))
        state = replace(state, local=leap(rng, replace(leaps, candidates=candidates), state)[0])
        redraw_data(rng, model, state)
        trace.append(state.local.ravel())
    prior = [from_prior().local.ravel() for _ in range(1000)]
    return distance(*(np.hstack([values, np.square(values)]) for values in (trace, prior)))


def test_leaps_keep_the_joint_distribution_and_do_not_without_their_weights(monkeypatch):
    assert error_of_leaps() < LIMIT
    monkeypatch.setattr(Leaps, "log_proposal", lambda self, points: 0)
    assert error_of_leaps() > LIMIT


def error_of_one_move(model, prepare, repeats=1200):
    """With no data to speak of, a move must leave independent draws from the prior as they were."""
    rng, before, after = np.random.default_rng(5), [], []
    model = replace(model, blocks=[replace(b, present=0 * b.present) for b in model.blocks])
    move = prepare(model, draw_prior(rng, model))

    def measure(state):
        return np.r_[statistics(model, state), model.warps(state.local).phi.mean(axis=0)]

    for _ in range(repeats):
        state = draw_prior(rng, model)
        before.append(measure(state))
        with np.errstate(all="ignore"):
            after.append(measure(move(rng, state)))
    changes = np.array(after) - before
    changes = changes[:, changes.std(axis=0) > 1e-9]
    return np.abs(changes.mean(axis=0) / changes.std(axis=0)).max() * np.sqrt(repeats)


@pytest.mark.parametrize("with_volume", [True, False])
def test_slides_keep_the_prior_and_do_not_without_their_volume(with_volume):
    def prepare(model, typical):
        hessian = curvature(Density(model, typical), typical.shared, typical.local)
        # A low concentration allows long slides.
        about = frames.Frames.about(model, [frames.Sliding.of(model, typical.shared, hessian)], 1)
        about = replace(about, traces=about.traces * with_volume)

        def move(rng, state):
            density = Density(model, state)
            start = density.at(state.shared, state.local)
            end, _ = frames.move_frames(rng, density, start, about, np.full(2, 0.6), 3)
            return replace(state, shared=end.shared, local=end.local)

        return move

    error = error_of_one_move(small_model("gardella", signals="wxyz"), prepare)
    assert (error < LIMIT) == with_volume


@pytest.mark.parametrize("settings", [{}, {"cyclic": True, "incomplete": True}], ids=str)
def test_the_straight_move_keeps_the_prior(settings):
    def prepare(model, typical):
        metric = factor(model, curvature(Density(model, typical), typical.shared, typical.local))
        straight = StraightMove(model, typical)
        return lambda rng, state: straight.move(rng, state, metric, np.full(3, 0.6), 3)[0]

    assert error_of_one_move(small_model("robust", **settings), prepare) < LIMIT
