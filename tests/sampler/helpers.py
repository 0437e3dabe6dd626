import numpy as np

from sampler.fit import fit
from sampler.model.build import Units, build_model, landmark_names, outlines
from sampler.plan import assign_templates, filled_model, template_names
from sampler.spec import ModelSpec, SamplingSpec, Spec

KINDS = ("robust", "gardella", "telesca")


def quick_fit(curves, *, reference=None, pool=None, sampling=None, **model):
    settings = {"chains": 1, "warmup": 30, "draws": 60, "seed": 1} | (sampling or {})
    spec = Spec(model=ModelSpec(**model), sampling=SamplingSpec(**settings))
    return fit(curves, spec, reference=reference, pool=pool)


def model_of(curves, noise_profile=(), **settings):
    """A model on the values as they are, with nothing measured from them."""
    spec = filled_model(ModelSpec(**settings))
    template_of = assign_templates(curves, template_names(curves, spec))
    units = Units(origin=0.0, scale=1.0, start=0.0, spread=1.0, noise_profile=noise_profile)
    return build_model(
        curves, template_of, spec, units, landmark_names(curves, spec), outlines(curves)
    )


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def codes(posterior):
    return {warning.code for warning in posterior.summary.warnings}
