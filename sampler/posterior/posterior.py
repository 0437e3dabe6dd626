"""A finished fit, and its stored form."""

import io
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sampler.arrays import Floats, Indices
from sampler.curves import Curve, signal_names
from sampler.methods.chain import Draws
from sampler.model.build import Units
from sampler.notices import InputError, name_some
from sampler.posterior.bands import Band
from sampler.posterior.centring import Frame, end_to_end, look_up
from sampler.posterior.summary import Summary
from sampler.reference import Reference

FORMAT_VERSION = 1
PER_CURVE_DRAWS = ("phi", "linear", "curve_residual")


@dataclass(frozen=True, eq=False)
class Estimates:
    """The draws, standardised and uncentred, and what is too slow to derive from them on request.

    Curves are in the dataset's order.
    """

    curves: Sequence[Curve]
    template_names: list[str]
    template_of: Indices
    landmark_names: tuple[str, ...]
    units: Units
    draws: Draws  # each (chains, draws, ...)
    warp_band: Band  # centred, at the default level, on `convergence.warp_grid`
    smoothed_mean: Floats
    smoothed_sd: Floats
    template_widening: Floats  # on the grid of `smoothed_mean`; see `widening`

    @cached_property
    def frame(self) -> Frame:
        phi, mean_phi = (end_to_end(self.draws[name]) for name in ("phi", "mean_phi"))
        return Frame(phi, mean_phi, self.template_of)

    def in_units(self, standardised: Floats) -> Floats:
        return self.units.origin + self.units.scale * standardised

    def template_draws(self, grid: Floats, some: slice = slice(None)) -> Floats:
        """Centred, in the data's units: (draws, templates, points)."""
        draws = self.frame.templates(end_to_end(self.draws["template"]), grid, some)
        widening, mean = self.template_widening[some], draws.mean(axis=0)
        widening = look_up(widening, np.tile(grid, (len(widening), 1)))
        return self.in_units(mean + (draws - mean) * widening)

    def traces(self) -> Draws:
        """The scalar parameters, (chains, draws), in the data's units."""
        return {
            name: values * self.units.variance_factor(name)
            for name, values in self.draws.items()
            if values.ndim == 2
        }


@dataclass(frozen=True, eq=False)
class Posterior(Estimates):
    summary: Summary
    curve_acceptance: Floats  # empty for `laplace`
    unusual_limits: Floats

    @property
    def signal_names(self) -> list[str]:
        return signal_names(self.curves)

    def of_signal(self, name: str | None = None) -> "Posterior":
        if name not in (None, *self.signal_names):
            message = f"There is no signal {name!r}. Choose from {name_some(self.signal_names)}."
            raise InputError(message, field="signal")
        return self

    def acceptance_by_curve(self) -> Floats | None:
        return self.curve_acceptance if len(self.curve_acceptance) else None

    def as_reference(self) -> Reference:
        known: list[set[str]] = [set() for _ in self.template_names]
        for curve, template in zip(self.curves, self.template_of.tolist(), strict=True):
            known[template] |= curve.landmarks.keys() & self.landmark_names
        return Reference(
            known_landmarks=known,
            spec=self.summary.spec.model,
            units=self.units,
            template_names=self.template_names,
            landmark_names=self.landmark_names,
            templates=end_to_end(self.draws["template"]),
            landmarks=end_to_end(self.draws["landmarks"]),
            mean_phi=self.frame.mean_phi,
            variances={name: self.draws[name].ravel() for name in self.traces()},
            unusual_limits=self.unusual_limits,
            template_widening=self.template_widening,
            converged=self.summary.diagnostics.converged,
        )

    def to_bytes(self) -> bytes:
        """An npz archive of plain arrays; `header` is UTF-8 JSON."""
        header = {
            "format_version": FORMAT_VERSION,
            "summary": self.summary.model_dump(mode="json"),
            "template_names": self.template_names,
            "landmark_names": self.landmark_names,
            "units": asdict(self.units),
        }
        arrays: dict[str, Any] = {name: getattr(self, name) for name in _ARRAY_FIELDS}
        arrays["header"] = np.frombuffer(json.dumps(header).encode(), dtype=np.uint8)
        arrays["warp_band"] = np.array(self.warp_band)
        arrays |= {f"draws.{name}": values for name, values in self.draws.items()}
        buffer = io.BytesIO()
        np.savez(buffer, allow_pickle=False, **arrays)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, blob: bytes, curves: Sequence[Curve]) -> "Posterior":
        with np.load(io.BytesIO(blob), allow_pickle=False) as archive:
            header = json.loads(archive["header"].tobytes())
            if header["format_version"] > FORMAT_VERSION:
                raise ValueError(
                    f"These draws have format version {header['format_version']}, and this "
                    f"Phasewise reads up to {FORMAT_VERSION}. Upgrade Phasewise."
                )
            return cls(
                curves=curves,
                summary=Summary.model_validate(header["summary"]),
                template_names=header["template_names"],
                landmark_names=tuple(header["landmark_names"]),
                units=Units(**header["units"]),
                warp_band=Band(*archive["warp_band"]),
                draws={
                    name.removeprefix("draws."): archive[name]
                    for name in archive.files
                    if name.startswith("draws.")
                },
                **{name: archive[name] for name in _ARRAY_FIELDS},
            )

    def named_draws(
        self,
    ) -> tuple[dict[str, tuple[tuple[str, ...], Floats]], dict[str, list[Any]]]:
        """Variables with their dimensions, in the data's units, and the dimensions' labels.

        `template` and `warp` are centred; coefficients are as sampled, in the uncentred frame.
        """
        draws, frame, model = self.draws, self.frame, self.summary.spec.model
        run, leading = draws["phi"].shape[:2], ("chain", "draw")
        times, warp_times = np.linspace(0, 1, 101), np.linspace(0, 1, 21)
        warps = np.empty((len(frame.phi), len(self.curves), len(warp_times)), dtype=np.float32)
        for rows, values in frame.warps(warp_times, np.arange(len(self.curves))):
            warps[:, rows] = values.transpose(2, 0, 1)
        templates = self.template_draws(times)

        scale, individual = self.units.scale, draws["linear"][..., : model.individual_basis]
        variables: dict[str, tuple[tuple[str, ...], Floats]] = {
            **{name: ((), values) for name, values in self.traces().items()},
            "template": (("group", "time"), templates.reshape(*run, *templates.shape[1:])),
            "warp": (("curve", "warp_time"), warps.reshape(*run, *warps.shape[1:])),
            "beta": (("group", "template_basis"), self.in_units(draws["template"])),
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


_ARRAY_FIELDS = (
    "template_of",
    "smoothed_mean",
    "smoothed_sd",
    "template_widening",
    "curve_acceptance",
    "unusual_limits",
)
