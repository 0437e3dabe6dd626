"""What the statistical studies share."""

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import chain
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from sampler.fit import fit
from sampler.posterior import results
from sampler.spec import ModelSpec, SamplingSpec, Spec
from service.reading.files import ReadLimits, ReadOptions, read_files

GRID = results.grid()
OUTPUT = Path(__file__).parent / "output"
DATA = Path(__file__).parents[2] / "shared" / "data"
SIGNALS = DATA.with_name("signals")
JOINTS = ("hip", "knee", "ankle")
MUSCLES = (
    *("tibialis_anterior", "soleus", "gastrocnemius_medialis", "vastus_medialis"),
    *("rectus_femoris", "semitendinosus", "gluteus_maximus", "gluteus_medius"),
)
SIGNAL_SETS = {
    "nonan_walk_joints": JOINTS,
    "sams_jump_force": ("force_total", "force_plate1", "force_plate2"),
    "schreiber2019_walk_emg": MUSCLES,
    "schreiber2019_walk_joints": JOINTS,
    "verheul2024_decel_joints_force": (*JOINTS, "force_vertical", "force_fore_aft"),
}
# For studies of hundreds of fits that use the posterior's mean and spread, not its tails.
SHORT_RUN = {"chains": 1, "warmup": 40, "draws": 100}


def fit_with(curves, sampling=None, reference=None, **model):
    sampling = SamplingSpec(**({"seed": 1} | (sampling or {})))
    return fit(curves, Spec(model=ModelSpec(**model), sampling=sampling), reference=reference)


def in_parallel(function, cases):
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as executor:
        return list(executor.map(function, *zip(*cases, strict=True)))


def remembered(name, compute):
    """For the peers' results, which do not change with Phasewise. Delete the file to redo them."""
    path = OUTPUT / f"{name}.json"
    if not path.exists():
        OUTPUT.mkdir(exist_ok=True)
        path.write_text(json.dumps(compute()))
    return json.loads(path.read_text())


def real_curves(name):
    path = DATA / f"{name}.csv"
    if not path.exists():
        sys.exit(f"Skipped: the public curve set {path.name} is not in {DATA}.")
    return read_files([(path.name, path.read_bytes())], ReadOptions(), ReadLimits()).curves


def real_signals(name, signals):
    path = SIGNALS / f"{name}.csv"
    if not path.exists():
        sys.exit(f"Skipped: the public curve set {path.name} is not in {SIGNALS}.")
    options = ReadOptions(signals=",".join(signals))
    return read_files([(path.name, path.read_bytes())], options, ReadLimits()).curves


def every_real_set():
    """Each set of curves, and each signal of the sets that have several, by name."""
    sets = {path.stem: real_curves(path.stem) for path in sorted(DATA.glob("*.csv"))}
    for name, signals in SIGNAL_SETS.items():
        sets |= {f"{name}: {signal}": real_signals(name, [signal]) for signal in signals}
    return sets


def rms(values):
    return float(np.sqrt(np.nanmean(np.square(values))))


def covered(band, truth, inner=slice(None)):
    return float(((band.lower <= truth) & (truth <= band.upper))[:, inner].mean())


def print_table(header, rows):
    for row in chain([header, ["---"] * len(header)], rows):
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)
    print()
