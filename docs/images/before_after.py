"""Remakes the README's figure: python docs/images/before_after.py"""

import io
from pathlib import Path

from PIL import Image

from sampler.fit import fit
from sampler.simulate import hop
from sampler.spec import SamplingSpec, Spec
from service.web.figures import job_figure
from service.web.source import Source
from service.web.study import Study

curves = hop(seed=1, group_sizes=(20,)).curves
posterior = fit(curves, Spec(sampling=SamplingSpec(seed=1)))
figure = job_figure(
    Study(posterior, Source(curves, value_unit="deg")), "aligned", "png", label=["Knee flexion"]
)
image = Image.open(io.BytesIO(figure)).convert("RGB")
image.thumbnail((1440, 1440), Image.Resampling.LANCZOS)
image.quantize(64).save(Path(__file__).with_name("before-after.png"), optimize=True)
