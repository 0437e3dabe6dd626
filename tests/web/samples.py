"""Small simulated inputs for the tests of pictures and clients."""

import csv
import io
from dataclasses import replace

import numpy as np

from sampler.curves import Curve, Signal
from sampler.fit import fit
from sampler.simulate import hop
from sampler.spec import ModelSpec, SamplingSpec, Spec
from service.web.source import Source
from service.web.study import Study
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
    source = Source(curves, "hops", "s", "deg")
    if reference is None:
        return Study(fit(curves, spec), source)
    posterior = fit(curves, spec, reference=reference.fit.as_reference())
    return Study(posterior, source, reference_job_id="earlier")


def with_summary(study, **changes):
    summary = study.posterior.summary.model_copy(update=changes)
    summaries = {**study.fit.summaries, summary.signal: summary}
    return replace(study, fit=replace(study.fit, summaries=summaries))


def planted_curves():
    """A knee and a hip in 12 people. `late` peaks 10% of a 2 s movement later, and its hip is
    6 higher. The peak is a landmark. `c0` lacks the hip, and `c11` was cut short.
    """
    rng, time, curves = np.random.default_rng(1), np.linspace(0, 2, 40), []
    for row in range(12):
        late = row // 6
        peak = (0.9, 1.1)[late] + rng.normal(0, 0.02)
        hump = np.exp(-(((time - peak) / 0.3) ** 2))
        seen = slice(32 if row == 11 else None)
        values = {"knee": 50 * hump, "hip": (20 + 6 * late) * hump}
        signals = {
            name: Signal((own + rng.normal(0, 0.3, 40))[seen])
            for name, own in values.items()
            if row or name == "knee"
        }
        labels = (("early", "late")[late], f"s{row}", {"peak": peak}, {"age": 20.0 + row % 6})
        curves.append(Curve(f"c{row}", time[seen], signals, *labels, "end" if row == 11 else None))
    return curves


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
