"""The paper's two simulation settings, and the failure that its appendix describes."""

from dataclasses import astuple, replace

import numpy as np
from matplotlib.figure import Figure

from benchmarks import peers
from benchmarks.study import (
    GRID,
    OUTPUT,
    SHORT_RUN,
    fit_with,
    in_parallel,
    print_table,
    remembered,
    rms,
)
from sampler.methods.gibbs import GibbsChain
from sampler.model.build import Data, build_model
from sampler.model.density import Density
from sampler.model.metric import Metric
from sampler.moves.conjugate import draw_linear_terms
from sampler.moves.start import Mode, ModeSearch
from sampler.posterior import results
from sampler.posterior.centring import invert, mean_warps
from sampler.simulate import FINE, hop, paper_setting
from sampler.splines import Basis

REPLICATES = 20
KINDS = ("gardella", "telesca", "robust")
# A mode this far below the true one, in log density for any group, is a wrong one.
WRONG_MODE = 10.0
GIBBS_SWEEPS = 2000


def l2_error(aligned, simulation):
    """The mean over curves of the L2 distance from the true curve in centred template time."""
    return float(np.sqrt(((aligned - simulation.centred(GRID)[1]) ** 2).mean(axis=1)).mean())


def model_behind(posterior):
    data = Data.of(posterior.curves, posterior.signal_names, posterior.template_of, softening=[0])
    return build_model(data, posterior.summary.spec.model, [posterior.units])


def in_true_mode(posterior, simulation):
    """Climb from the chain's last draw, and from the true warps, and compare the heights."""
    model = model_behind(posterior)
    search = ModeSearch(model)
    last = {name: values[0, -1] for name, values in posterior.draws.items()}
    variances = {name: np.atleast_1d(last[name]) for name in model.priors}
    heights = []
    true_phi = simulation.warps @ np.linalg.pinv(Basis(10).design(FINE)).T
    for phi in (last["phi"].astype(float), true_phi):
        increments, state = np.maximum(np.diff(phi), 1e-9), search.first_guess()
        increments /= increments.sum(axis=1, keepdims=True)
        state.local[:, model.linear_size :] = model.timing.inner.coordinates(increments)
        state = replace(state, variances={**state.variances, **variances})
        density = Density(model, state)
        for _ in range(30):
            shared, local = draw_linear_terms(search.rng, density, state, phi)
            state = replace(state, shared=shared, local=local)
        top = search.climb(state, 20, 0.05).state
        heights.append(density.template_heights(density.at(top.shared, top.local)))
    return bool((heights[1] - heights[0]).max() < WRONG_MODE)


def ours(seed, setting, kind):
    """The paper's kinds get the true dimensions; `robust` gets nothing."""
    simulation = paper_setting(seed, setting)
    curves, model = simulation.curves, {"kind": kind}
    if kind != "robust":
        model["template_basis"] = 13 if setting == 1 else 14
    if kind == "gardella":
        model["individual_basis"] = 7
    # As in the paper, the baseline is fitted to each group on its own.
    parts = [curves[:10], curves[10:]] if (kind, setting) == ("telesca", 1) else [curves]
    posteriors = [fit_with(part, SHORT_RUN | {"draws": 40}, **model) for part in parts]
    aligned = np.concatenate([results.aligned(posterior) for posterior in posteriors])
    return l2_error(aligned, simulation), (kind, setting) == ("gardella", 1) and in_true_mode(
        posteriors[0], simulation
    )


def theirs(seed, setting, peer, smoothing):
    simulation = paper_setting(seed, setting)
    warps = peers.align(peer, simulation.curves, smoothing)
    pairs = zip(simulation.curves, warps, strict=True)
    aligned = np.array([curve.at(np.interp(GRID, warp, GRID)) for curve, warp in pairs])
    return l2_error(aligned, simulation)


def peer_errors(setting, peer):
    """With or without smoothing, whichever serves the peer better."""

    def errors(smoothing):
        cases = [(seed, setting, peer, smoothing) for seed in range(REPLICATES)]
        return remembered(f"paper-{setting}-{peer}-{smoothing}", lambda: in_parallel(theirs, cases))

    return min(errors(0), errors(2), key=np.mean)


def crowded(seed, individual_basis):
    """Warp errors of the default search and sampler, of Gibbs with no search, and of no warping."""
    simulation = hop(seed)
    curves, truth = simulation.curves, simulation.centred(GRID)[0]
    settings = {"kind": "gardella", "template_basis": 20, "individual_basis": individual_basis}
    posterior = fit_with(curves, SHORT_RUN, **settings)

    model = model_behind(posterior)
    search = ModeSearch(model)
    state = search.first_guess()
    # A metric of zeros keeps the chain's start where it is.
    still = Metric(*(0 * part for part in astuple(search.climb(state, 1).metric)))
    unwarped = Mode(state, still, settled=False)
    chain = GibbsChain(model, unwarped, np.random.default_rng(seed), rate=2.5)
    for _ in chain.warm_up(GIBBS_SWEEPS):
        pass
    phi = model.warps(chain.state.local).phi
    design = Basis(10).design(GRID).T
    means = mean_warps(phi, posterior.template_of, model.timing.whole)[posterior.template_of]
    found = results.warps(posterior).mean, invert(means @ design, phi @ design), GRID
    return [rms(warps - truth) for warps in found]


def show_crowding():
    rows = [
        [k, *np.mean(in_parallel(crowded, [(seed, k) for seed in range(4)]), axis=0)]
        for k in (8, 18)
    ]
    print_table(["k, with p = 20", "Warp RMSE", "Gibbs from unwarped curves", "Unaligned"], rows)


def main():
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    for setting, axes in zip((1, 2), figure.subplots(1, 2), strict=True):
        errors = {}
        for kind in KINDS:
            cases = [(seed, setting, kind) for seed in range(REPLICATES)]
            errors[kind], found = zip(*in_parallel(ours, cases), strict=True)
            if (kind, setting) == ("gardella", 1):
                print(f"gardella ends in the true mode in {sum(found)} of {REPLICATES}\n")
        errors |= {peer: peer_errors(setting, peer) for peer in peers.PEERS}
        rows = [[name, np.mean(values), np.median(values)] for name, values in errors.items()]
        print_table([f"Setting {setting}", "Mean L2", "Median"], rows)
        wins = np.less(errors["gardella"], errors["telesca"]).sum()
        print(f"gardella beats telesca in {wins} of {REPLICATES}\n")
        axes.boxplot(
            list(errors.values()), tick_labels=list(errors), medianprops={"color": "#0072B2"}
        )
        axes.set(
            title=f"Setting {setting} (simulated)",
            ylabel="L2 error of aligned curves",
            yscale="log",
        )
    figure.savefig(OUTPUT / "paper-settings.png", dpi=110)

    show_crowding()


if __name__ == "__main__":
    main()
