"""Whatever the samples and the options, the answer is curves or a ReadError."""

import numpy as np
import pytest

from service.reading.files import ReadError
from tests.reading.samples import read
from tests.reading.study import walking

OPTIONS = {
    "cut": ["auto", "threshold", "threshold", "foot_strike", "LTO", "none", None],
    "cut_end": [None, None, "threshold", "foot_off", "auto", "opposite_foot_strike"],
    "cut_signal": [None, None, "force", "force_l,force_r", "force_l+force_r", "+"],
    "cut_threshold": [None, None, 0, -50, 20, 1e99],
    "sides": [None, "left", "both"],
    "rate": [None, None, 100],
    "mirror": [None, None, None, "knee"],
}
SIGNALS = [{"signal": "knee_l"}, {"signal": "force"}, {"signals": "knee_r,force_l"}, {}]
MANIFESTS = [
    "file,side,start,end\nwalk.csv,L,0,3\nwalk.csv,R,1,\n",
    "file,signal,start_frame,landmark_a (frame)\nwalk.csv,knee_r,20,90\n",
    "subject,shoe\nS1,flat\n",
]


def spoilt(values, random):
    noise = random.normal(size=len(values))
    forms = [
        *[values] * 4,
        noise,
        0 * values,
        values * 1e300,
        values * 1e-300,
        np.cumsum(noise),
        np.where(noise > 0, values, np.nan),
        np.where(noise > 2.5, values, np.nan),
        np.where(noise > 2.5, 1, 0),
        np.arange(len(values)) % 2,
    ]
    return forms[random.integers(len(forms))]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_odd_recordings(seed):
    random, answered = np.random.default_rng(seed), 0

    def any_of(items):
        return items[random.integers(len(items))]

    for _ in range(60):
        lefts, count = walking.strikes(5), any_of([1, 2, 9, 17, 40, 150, *[500] * 6])
        columns = {name: own[:count] for name, own in walking.channels(lefts).items()}
        time = columns.pop("time")
        time = any_of([time, time, np.round(100 * time), time + 1e6 * (time > 2)])
        columns = {"time": time} | {name: spoilt(own, random) for name, own in columns.items()}
        rows = "".join(f"{e.time},{e.label},{e.context}\n" for e in walking.events(lefts))
        files = {"S1/walk.csv": walking.table(columns), "S1/events.csv": f"time,event,side\n{rows}"}
        if random.random() < 0.3:
            files["manifest.csv"] = any_of(MANIFESTS)
        options = {name: any_of(own) for name, own in OPTIONS.items()} | any_of(SIGNALS)
        try:
            reading = read(files, path_pattern="{subject}/*", **options)
        except ReadError:
            continue
        answered += 1
        if reading.cuts:
            assert sum(count.kept for count in reading.cuts.subjects) == len(reading.curves)
            assert "NaN" not in reading.cuts.model_dump_json()
    assert answered
