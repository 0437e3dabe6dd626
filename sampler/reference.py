"""What a finished fit lends to new curves: its templates, with their uncertainty."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sampler.arrays import Floats, Indices
from sampler.curves import Curve, signal_names
from sampler.model.units import Units
from sampler.notices import InputError, Notice, name_some
from sampler.posterior.mean_curves import MeanCurves
from sampler.spec import ModelSpec, Spec

# The model settings that belong to the new curves. All others are the reference's.
OWN_SETTINGS = ("reference_group", "use_landmarks", "landmark_tolerance")


class LentSignal(NamedTuple):
    units: Units
    carried: bool
    templates: Floats  # (draws, templates, p)
    variances: dict[str, Floats]  # (draws,)
    mean_curves: MeanCurves
    unusual_limits: Floats  # (templates, measures)

    def of_templates(self, used: Indices) -> "LentSignal":
        return self._replace(
            templates=self.templates[:, used],
            mean_curves=self.mean_curves.of_templates(used),
            unusual_limits=self.unusual_limits[used],
        )


class Lent(NamedTuple):
    """The reference's draws for the signals of one model, along the first axis."""

    templates: Floats  # (draws, templates, signals, p)
    landmarks: Floats
    mean_phi: Floats
    variances: dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Reference:
    spec: ModelSpec
    template_names: list[str]
    landmark_names: tuple[str, ...]
    known_landmarks: list[set[str]]  # per template, those that its curves had
    landmarks: Floats  # (draws, templates, landmarks)
    mean_phi: Floats  # (draws, templates, q)
    variances: dict[str, Floats]  # (draws,): those of timing
    signals: dict[str, LentSignal]
    converged: bool

    @property
    def driving(self) -> list[str]:
        return sorted(name for name, signal in self.signals.items() if not signal.carried)

    def lent(self, names: Sequence[str]) -> Lent:
        signals = [self.signals[name] for name in names]
        templates = np.stack([signal.templates for signal in signals], axis=2)
        own = {n: np.stack([s.variances[n] for s in signals], axis=1) for n in signals[0].variances}
        landmarks = self.landmarks[..., : 0 if signals[0].carried else None]
        return Lent(templates, landmarks, self.mean_phi, own | self.variances)

    def check(self, curves: Sequence[Curve], spec: Spec) -> list[Notice]:
        if spec.sampling.method != "hmc":
            message = 'With reference_job_id, sampling.method must be "hmc".'
            raise InputError(message, field="sampling.method")
        for name, field in ModelSpec.model_fields.items():
            allowed = (field.default, getattr(self.spec, name))
            if name not in OWN_SETTINGS and getattr(spec.model, name) not in allowed:
                message = f"model.{name} is taken from the reference job. Leave it out."
                raise InputError(message, field=f"model.{name}")
        self._signals_for(curves)
        notices, templates = [], self._templates_for(curves, spec.model)
        if not self.converged:
            message = (
                "The reference job had not converged, so its templates and these results may be "
                "unreliable. Fit the reference again with a larger budget."
            )
            notices.append(Notice(code="reference_not_converged", message=message))
        pairs = zip(curves, templates, strict=True)
        unknown = {name for c, t in pairs for name in c.landmarks.keys() - self.known_landmarks[t]}
        if unknown and spec.model.use_landmarks:
            message = (
                f"The reference's template has no time for {name_some(sorted(unknown))}, so these "
                "landmarks are not used. Fit the reference with them to use them."
            )
            notices.append(Notice(code="unused_landmarks", message=message))
        return notices

    def with_usable_landmarks(self, curves: Sequence[Curve], template_of: Indices) -> list[Curve]:
        known = (self.known_landmarks[template] for template in template_of.tolist())
        return [
            replace(curve, landmarks={n: t for n, t in curve.landmarks.items() if n in names})
            for curve, names in zip(curves, known, strict=True)
        ]

    def narrowed(self, curves: Sequence[Curve], spec: ModelSpec) -> tuple["Reference", Indices]:
        """Only the templates that these curves use, and each curve's position among them."""
        used, template_of = np.unique(self._templates_for(curves, spec), return_inverse=True)
        own = {name: getattr(spec, name) for name in OWN_SETTINGS}
        own["landmark_tolerance"] = spec.landmark_tolerance or self.spec.landmark_tolerance
        narrowed = replace(
            self,
            spec=self.spec.model_copy(update=own),
            template_names=[self.template_names[position] for position in used],
            landmark_names=self.landmark_names if spec.use_landmarks else (),
            known_landmarks=[self.known_landmarks[position] for position in used],
            landmarks=self.landmarks[:, used, : None if spec.use_landmarks else 0],
            mean_phi=self.mean_phi[:, used],
            signals={n: lent.of_templates(used) for n, lent in self._signals_for(curves).items()},
        )
        return narrowed, template_of

    def _signals_for(self, curves: Sequence[Curve]) -> dict[str, LentSignal]:
        """By name; but where both have just one, it need not be called the same."""
        names = signal_names(curves)
        if len(names) == len(self.signals) == 1:
            return dict(zip(names, self.signals.values(), strict=True))
        if unknown := [name for name in names if name not in self.signals]:
            message = (
                f"The reference job has no signal {name_some(unknown)}. Its signals are "
                f"{name_some(list(self.signals), 20)}."
            )
            raise InputError(message, field="reference_job_id")
        if not set(names) & set(self.driving):
            message = f"The curves need a signal that drove that job: {name_some(self.driving)}."
            raise InputError(message, field="reference_job_id")
        return {name: self.signals[name] for name in names}

    def _templates_for(self, curves: Sequence[Curve], spec: ModelSpec) -> list[int]:
        names, asked = self.template_names, spec.reference_group
        if asked is None and len(names) == 1:
            return [0] * len(curves)
        positions = {name: position for position, name in enumerate(names)}
        for curve in curves:
            if (group := curve.group if asked is None else asked) not in positions:
                raise InputError(
                    f"The reference job has no template {group!r}. Set model.reference_group to "
                    f"one of {name_some(names, 20)}.",
                    curve=curve.id if asked is None else None,
                    field="model.reference_group",
                )
        return [positions[curve.group if asked is None else asked] for curve in curves]
