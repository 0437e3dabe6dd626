"""Small simulated inputs for the tests of pictures and clients."""

import csv
import io
from dataclasses import replace

import numpy as np

from sampler.fit import fit
from sampler.simulate import hop
from sampler.spec import ModelSpec, SamplingSpec, Spec
from service.web.study import Signal, Study
from tests.support.deployment import TINY

HOSTILE = [
    "<img src=x onerror=document.title='hacked'>",
    "</style><script>document.title='hacked'</script>",
    r"$\frac{1}{ & 50%",
    '=HYPERLINK("x") {{ 7*7 }}',
    "_膝 é \"'",
    "../?a=1&b#c",
]


def small_curves(seed=0, group_sizes=(3, 3)):
    return hop(seed, group_sizes=group_sizes, points=30).curves


def hostile_curves():
    pairs = enumerate(zip(small_curves(), HOSTILE, strict=True))
    return [replace(curve, id=name, group=HOSTILE[row // 3]) for row, (curve, name) in pairs]


def with_peaks(curves):
    return [replace(c, landmarks={"peak": float(c.time[c.values.argmax()])}) for c in curves]


def study_of(curves, sampling=TINY, reference=None, **model):
    spec = Spec(model=ModelSpec(**model), sampling=SamplingSpec(**sampling))
    signal = Signal(curves, "hops", "s", "deg")
    if reference is None:
        return Study(fit(curves, spec), signal)
    posterior = fit(curves, spec, reference=reference.posterior.as_reference())
    return Study(posterior, signal, reference_job_id="earlier")


def with_summary(study, **changes):
    summary = study.posterior.summary.model_copy(update=changes)
    return replace(study, posterior=replace(study.posterior, summary=summary))


def doubled(curves):
    """Another signal: twice the values, at twice the rate. Its aligned curves are known."""
    times = [np.linspace(c.time[0], c.time[-1], 2 * len(c.time) - 1) for c in curves]
    return [
        curve.changed(time=time, values=2 * np.interp(time, curve.time, curve.values))
        for curve, time in zip(curves, times, strict=True)
    ]


def long_table(curves):
    text = io.StringIO()
    header = ["curve", "group", "time", "value", *(f"landmark_{n}" for n in curves[0].landmarks)]
    rows = [
        (c.id, c.group, *sample, *c.landmarks.values())
        for c in curves
        for sample in zip(c.time, c.values, strict=True)
    ]
    csv.writer(text).writerows([header, *rows])
    return text.getvalue().encode()


def two_channel_trial(curve):
    """An OpenSim file whose `moment` is twice its `knee`."""
    rows = [f"{t}\t{v}\t{2 * v}" for t, v in zip(curve.time, curve.values, strict=True)]
    header = [f"nRows={len(rows)}", "nColumns=3", "endheader", "time\tknee\tmoment"]
    return "\n".join([*header, *rows, ""]).encode()


def read_table(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline="")))


def column(content, name="value"):
    return np.array([float(row[name]) for row in read_table(content)])
