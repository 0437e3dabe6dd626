"""A finished fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.special import ndtri

from sampler.arrays import Floats, Indices
from sampler.curves import Curve
from sampler.methods.chain import Draws
from sampler.model.units import Units
from sampler.notices import InputError, name_some
from sampler.posterior import stored
from sampler.posterior.bands import DEFAULT_LEVEL, Band
from sampler.posterior.centring import Frame, end_to_end, look_up
from sampler.posterior.mean_curves import MeanCurves, path_length
from sampler.posterior.signal_estimates import SignalEstimates
from sampler.posterior.summary import Summary
from sampler.reference import LentSignal, Reference
from sampler.splines import Basis


@dataclass(frozen=True, eq=False)
class Estimates:
    """The draws, standardised and uncentred, and what is too slow to derive from them on request.

    Curves are in the dataset's order. Values are the first signal's: see `of_signal`.
    """

    curves: Sequence[Curve]
    template_names: list[str]
    template_of: Indices
    landmark_names: tuple[str, ...]
    cyclic: bool
    timing_draws: Draws  # each (chains, draws, ...)
    warp_band: Band  # centred, at the default level, on `convergence.warp_grid`
    signals: Mapping[str, SignalEstimates]

    @property
    def signal_names(self) -> list[str]:
        return list(self.signals)

    @property
    def signal(self) -> SignalEstimates:
        return next(iter(self.signals.values()))

    @property
    def units(self) -> Units:
        return self.signal.units

    @property
    def draws(self) -> Draws:
        return self.signal.draws | self.timing_draws

    def of_signal(self, name: str | None = None) -> Self:
        """The fit as it would be if the curves had this signal alone."""
        name = self.signal_names[0] if name is None else name
        if name not in self.signals:
            known = name_some(self.signal_names, 30)
            raise InputError(f"There is no signal {name!r}. Choose from {known}.", field="signal")
        curves = [curve.only(name) for curve in self.curves]
        return replace(self, curves=curves, signals={name: self.signals[name]})

    @cached_property
    def frame(self) -> Frame:
        phi, mean_phi = (end_to_end(self.timing_draws[name]) for name in ("phi", "mean_phi"))
        return Frame(phi, mean_phi, self.template_of, self.cyclic)

    def in_units(self, standardised: Floats) -> Floats:
        return self.units.origin + self.units.scale * standardised

    def template_draws(self, grid: Floats, some: slice = slice(None)) -> Floats:
        """Of the model's templates, centred, in the data's units: (draws, templates, points)."""
        coefficients = end_to_end(self.draws["template"])
        if self.signal.carried:
            draws = Basis(coefficients.shape[-1], self.cyclic).evaluate(coefficients[:, some], grid)
        else:
            draws = self.frame.templates(coefficients, grid, some)
        if self.signal.template_widening is not None:
            widening, mean = self.signal.template_widening[some], draws.mean(axis=0)
            draws = mean + (draws - mean) * look_up(widening, np.tile(grid, (len(widening), 1)))
        return self.in_units(self.units.unfitted(draws, np.zeros(1))[0])

    def traces(self) -> Draws:
        """The scalar parameters, (chains, draws), in the data's units."""
        return {
            name: values * self.units.variance_factor(name)
            for name, values in self.draws.items()
            if values.ndim == 2
        }


@dataclass(frozen=True, eq=False)
class Posterior(Estimates):
    summaries: Mapping[str, Summary]  # by signal
    unusual_limits: Mapping[str, Floats]
    curve_acceptance: Floats  # empty for `laplace`
    blind: "Posterior | None" = None  # see `fit.on_one_timing`

    @property
    def summary(self) -> Summary:
        return self.summaries[self.signal_names[0]]

    def of_signal(self, name: str | None = None) -> Self:
        return replace(super().of_signal(name), blind=self.blind and self.blind.of_signal(name))

    def acceptance_by_curve(self) -> Floats | None:
        return self.curve_acceptance if len(self.curve_acceptance) else None

    def as_reference(self) -> Reference:
        known: list[set[str]] = [set() for _ in self.template_names]
        for curve, template in zip(self.curves, self.template_of.tolist(), strict=True):
            known[template] |= curve.landmarks.keys() & self.landmark_names
        return Reference(
            known_landmarks=known,
            spec=self.summary.spec.model,
            template_names=self.template_names,
            landmark_names=self.landmark_names,
            landmarks=end_to_end(self.draws["landmarks"]),
            mean_phi=self.frame.mean_phi,
            variances=_scalars(self.timing_draws),
            signals={name: self._lent(name) for name in self.signals},
            converged=self.summary.diagnostics.converged,
        )

    def _lent(self, name: str) -> LentSignal:
        signal = self.signals[name]
        units, means = signal.units, signal.mean_curves
        if means is None:
            draws = units.standardise(self.of_signal(name).template_draws(np.linspace(0, 1, 101)))
            lengths = np.array([path_length(d - d.mean(axis=0)) for d in draws.swapaxes(0, 1)])
            freedom = np.full(len(lengths), len(draws) - 1.0)
            means = MeanCurves(draws.mean(axis=0), draws.std(axis=0), freedom, lengths)
        templates, limits = end_to_end(signal.draws["template"]), self.unusual_limits[name]
        return LentSignal(units, signal.carried, templates, _scalars(signal.draws), means, limits)

    def to_bytes(self) -> bytes:
        fields = {name: getattr(self, name) for name in self.__dataclass_fields__}
        return stored.pack(fields | {"blind": self.blind and self.blind.to_bytes()})

    @classmethod
    def from_bytes(cls, blob: bytes, curves: Sequence[Curve]) -> "Posterior":
        fields = stored.unpack(blob)
        blind = fields.pop("blind")
        return cls(curves=curves, blind=cls.from_bytes(blind, curves) if blind else None, **fields)

    def named_draws(
        self,
    ) -> tuple[dict[str, tuple[tuple[str, ...], Floats]], dict[str, list[Any]]]:
        """Variables with their dimensions, in the data's units, and the dimensions' labels.

        `template` and `warp` are centred; coefficients are as sampled, in the uncentred frame,
        and for a signal that is fitted on logs they are in the units of those.
        """
        draws, frame, units = self.draws, self.frame, self.units
        run, leading = draws["phi"].shape[:2], ("chain", "draw")
        times, warp_times = np.linspace(0, 1, 101), np.linspace(0, 1, 21)
        warps = np.empty((len(frame.phi), len(self.curves), len(warp_times)), dtype=np.float32)
        for rows, values in frame.warps(warp_times, np.arange(len(self.curves))):
            warps[:, rows] = values.transpose(2, 0, 1)
        templates = self.template_draws(times)
        if self.signal.mean_curves is not None:
            band, _ = self.signal.mean_curves.bands(times, DEFAULT_LEVEL)
            standings = (templates - templates.mean(axis=0)) / (templates.std(axis=0) + 1e-300)
            sd = (band.upper - band.mean) / ndtri((1 + DEFAULT_LEVEL) / 2)
            templates = self.in_units(band.mean + sd * standings)

        origin, scale = units.origin, units.scale
        if units.logarithm:
            origin, scale = units.logarithm[1] + np.log(scale), units.logarithm[2]
        individual = draws["linear"][..., : self.summary.spec.model.individual_basis]
        variables: dict[str, tuple[tuple[str, ...], Floats]] = {
            **{name: ((), values) for name, values in self.traces().items()},
            "template": (("group", "time"), templates.reshape(*run, *templates.shape[1:])),
            "warp": (("curve", "warp_time"), warps.reshape(*run, *warps.shape[1:])),
            "beta": (("group", "template_basis"), origin + scale * draws["template"]),
            "gamma": (("curve", "individual_basis"), individual.astype(float) * scale),
            "phi": (("curve", "warp_basis"), draws["phi"]),
        }
        if "scale_variance" in draws:
            variables["amplitude"] = (("curve",), 1 + draws["linear"][..., -1])
        coordinates: dict[str, list[Any]] = {
            "group": list(self.template_names),
            "curve": [curve.id for curve in self.curves],
            "time": times.round(6).tolist(),
            "warp_time": warp_times.round(6).tolist(),
        }
        for dimensions, values in variables.values():
            for name, size in zip(leading + dimensions, values.shape, strict=True):
                coordinates.setdefault(name, list(range(size)))
        named = {name: (leading + dims, values) for name, (dims, values) in variables.items()}
        return named, coordinates


def _scalars(draws: Draws) -> dict[str, Floats]:
    return {name: values.ravel() for name, values in draws.items() if values.ndim == 2}
