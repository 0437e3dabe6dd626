"""A rough fit, and the curves as it aligns them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sampler.arrays import Floats
from sampler.model.build import Data, build_model
from sampler.model.model import Model, State
from sampler.model.resample import cell_centres, cell_means
from sampler.model.units import Units
from sampler.moves.start import ModeSearch
from sampler.pilot.other_modes import best_of, search_again
from sampler.posterior.centring import invert, mean_warps
from sampler.spec import ModelSpec, Priors

GRID = cell_centres(160)
FINE = np.linspace(0, 1, 201)


@dataclass(frozen=True, eq=False)
class Pilot:
    data: Data
    model: Model
    state: State
    noise_floor: float

    @classmethod
    def run(
        cls,
        data: Data,
        spec: ModelSpec,
        units: Sequence[Units],
        persist: bool = False,
        twice: bool = False,
    ) -> "Pilot":
        """`twice` helps where peaks lie so far apart that the curves' mean has too many."""
        priors = Priors(warp_concentration=spec.priors.warp_concentration)
        rough = spec.model_copy(update={"noise_floor": spec.noise_floor or 0, "priors": priors})
        search = ModeSearch(build_model(data, rough, units))
        mode = search.anneal(search.first_guess(), restarts=2)
        if twice and (other := search_again(search.model, mode.state, search.rng)):
            best = best_of(search.model, mode.state, [other])
            mode = search.anneal(best.state, restarts=1) if best.gain.any() else mode
        state = (search.persist(mode) if persist else mode).state
        return cls(data, search.model, state, spec.noise_floor or 0)

    def unaligned(self) -> "Pilot":
        return replace(self, state=replace(self.state, local=np.zeros_like(self.state.local)))

    @cached_property
    def warps(self) -> Floats:
        """On FINE, in the centred frame: a common warp may have stretched a feature."""
        model = self.model
        phi, design = model.warps(self.state.local).phi, model.timing.basis.design(FINE).T
        if self.data.held_phi is not None:
            return phi @ design
        means = mean_warps(phi, model.template_of, model.timing.whole)
        return invert(means[model.template_of] @ design, phi @ design, model.timing.cyclic)

    def aligned(self, signal: int, units: Units) -> Floats:
        """The signal's whole curves on GRID in template time, as they would be fitted."""
        aligned = []
        for row in self.data.whole_rows(signal).tolist():
            times, values = self.data.tracks[signal][row].observed()
            warped, values = np.interp(times, FINE, self.warps[row]), units.fitted(values)
            if self.model.template_basis.periodic:
                warped, first = np.unique(warped % 1, return_index=True)
                warped = np.r_[warped[-1] - 1, warped, warped[0] + 1]
                values = values[np.r_[first[-1], first, first[0]]]
                ends = np.interp([0, 1], warped, values)
                warped[[0, -1]], values[[0, -1]] = (0, 1), ends
            aligned.append(cell_means(warped.clip(0, 1), values, len(GRID)))
        return np.array(aligned)

    def state_in(self, model: Model) -> State:
        """In another model's bases."""
        pilot, state = self.model, self.state
        old, new = (m.template_basis.design(GRID)[:, m.pinned_start :] for m in (pilot, model))
        templates = pilot.templates(state.shared) @ (np.linalg.pinv(new) @ old).T
        times = state.shared[:, pilot.first_landmark :]
        shared = np.hstack([templates.reshape(len(times), -1), times])
        local = state.local
        if model.timing.size != pilot.timing.size:
            warps = pilot.warps(local).inner_phi @ pilot.timing.basis.design(FINE).T
            phi = warps @ np.linalg.pinv(model.timing.basis.design(FINE)).T
            kept = local[:, : pilot.linear_size + pilot.timing.first_inner]
            local = np.hstack([kept, model.timing.inner.nearest(phi)])
        return State(shared, local, state.variances, state.curve_residual)
