import numpy as np

from sampler.curves import signal_names
from sampler.fit import fit
from sampler.model.build import Data, build_model
from sampler.model.landmarks import landmark_names
from sampler.model.units import Units
from sampler.plan import assign_templates, filled_model, template_names
from sampler.spec import ModelSpec, SamplingSpec, Spec

KINDS = ("robust", "gardella", "telesca")
QUICK = {"method": "laplace", "warmup": None, "draws": 40}


def quick_fit(curves, *, reference=None, pool=None, sampling=None, **model):
    settings = {"chains": 1, "warmup": 30, "draws": 60, "seed": 1} | (sampling or {})
    spec = Spec(model=ModelSpec(**model), sampling=SamplingSpec(**settings))
    return fit(curves, spec, reference=reference, pool=pool)


def model_of(curves, noise_profile=(), kernel=((0.15, 1.0),), **settings):
    """A model on the values as they are, with nothing measured from them."""
    spec, signals = filled_model(ModelSpec(**settings)), signal_names(curves)
    template_of = assign_templates(curves, template_names(curves, spec))
    units = Units(0.0, 1.0, 0.0, 1.0, noise_profile, kernel if spec.kind == "robust" else ())
    data = Data.of(curves, signals, template_of, landmark_names(curves, spec))
    return build_model(data, spec, [units] * len(signals))


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def codes(posterior):
    return {warning.code for warning in posterior.summary.warnings}
