"""What a finished fit lends to new curves: its templates, with their uncertainty."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sampler.arrays import Floats, Indices
from sampler.curves import Curve
from sampler.model.build import Units
from sampler.notices import InputError, Notice, name_some
from sampler.spec import ModelSpec, Spec

# The model settings that belong to the new curves. All others are the reference's.
OWN_SETTINGS = ("reference_group", "use_landmarks", "landmark_tolerance")


@dataclass(frozen=True, eq=False)
class Reference:
    spec: ModelSpec
    units: Units
    template_names: list[str]
    landmark_names: tuple[str, ...]
    known_landmarks: list[set[str]]  # per template, those that its curves had
    templates: Floats  # (draws, templates, p)
    landmarks: Floats  # (draws, templates, landmarks)
    mean_phi: Floats  # (draws, templates, q)
    variances: dict[str, Floats]  # (draws,)
    unusual_limits: Floats  # (templates, measures)
    template_widening: Floats  # (templates, points)
    converged: bool

    def check(self, curves: Sequence[Curve], spec: Spec) -> list[Notice]:
        if spec.sampling.method != "hmc":
            message = 'With reference_job_id, sampling.method must be "hmc".'
            raise InputError(message, field="sampling.method")
        for name, field in ModelSpec.model_fields.items():
            allowed = (field.default, getattr(self.spec, name))
            if name not in OWN_SETTINGS and getattr(spec.model, name) not in allowed:
                message = f"model.{name} is taken from the reference job. Leave it out."
                raise InputError(message, field=f"model.{name}")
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
            templates=self.templates[:, used],
            landmarks=self.landmarks[:, used, : None if spec.use_landmarks else 0],
            mean_phi=self.mean_phi[:, used],
            unusual_limits=self.unusual_limits[used],
            template_widening=self.template_widening[used],
        )
        return narrowed, template_of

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
