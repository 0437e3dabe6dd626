"""Time and memory to import a simulated study of C3D trials: python -m benchmarks.study_import"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from sampler.arrays import Floats
from service.reading.files import ReadLimits, ReadOptions, read_files
from service.reading.lab.c3d.writer import Trial, to_c3d
from service.reading.recording import Event

# About what a full-body model leaves in a trial of overground walking.
FRAMES, MARKERS, ANALOGS, STRIDES = 450, 150, 24, 3
JOINTS = ("Hip", "Knee", "Ankle")
TRIALS_EACH = 10


def simulated_trial(random: np.random.Generator) -> bytes:
    period, seconds = random.uniform(0.95, 1.15), np.arange(FRAMES) / 100
    angles: dict[str, Floats] = {}
    events = []
    for side, first in (("Left", 0.2), ("Right", 0.2 + period / 2)):
        turn = 2 * np.pi * (seconds - first) / period
        for order, joint in enumerate(JOINTS):
            angle = 25 * np.cos(turn + order) + 8 * order * np.sin(2 * turn)
            angles[f"{side[0]}{joint}Angles"] = angle[:, None] + random.normal(0, 0.3, (FRAMES, 3))
        strikes = first + period * np.arange(STRIDES + 1)
        events += [Event(at, "Foot Strike", side) for at in strikes]
        events += [Event(at + 0.6 * period, "Foot Off", side) for at in strikes[:-1]]
    marker, analog = random.normal(size=(FRAMES, 3)), random.normal(size=10 * FRAMES)
    markers = {f"{'LR'[n % 2]}Marker{n // 2}": marker for n in range(MARKERS)}
    analogs = {f"Voltage.{n}": analog for n in range(ANALOGS)}
    return to_c3d(Trial(100, markers, angles, analogs, events=events))


def write_study(folder: Path, count: int) -> None:
    random = np.random.default_rng(1)
    for number in range(count):
        subject, trial = divmod(number, TRIALS_EACH)
        path = folder / f"S{subject:03}" / ("slow", "fast")[trial % 2] / f"walk{trial}.c3d"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(simulated_trial(random))


def import_study(folder: Path, cut: str) -> None:
    paths = sorted(folder.rglob("*.c3d"))
    size = sum(path.stat().st_size for path in paths)
    options = ReadOptions(
        signals=",".join(f"{joint}Angles:X" for joint in JOINTS),
        cut=cut,
        sides="both",
        path_pattern="{subject}/{group}/*",
    )

    def show(done: int, total: int) -> None:
        if done % max(total // 10, 1) == 0:
            print(f"  {done} of {total} files", file=sys.stderr)

    start, spent = time.perf_counter(), time.process_time()
    files = [(path.relative_to(folder).as_posix(), path) for path in paths]
    reading = read_files(files, options, ReadLimits(expanded_bytes=size), show)
    elapsed, usage = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF)
    processor = time.process_time() - spent
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    shown = len(reading.cuts.model_dump_json()) if reading.cuts else 0
    print(
        f"cut={cut}: {len(paths)} files, {size / 2**20:.0f} MB, {len(reading.curves)} strides in "
        f"{elapsed:.1f} s ({processor:.1f} s of processor time), "
        f"with a peak of {megabytes:.0f} MB. The cuts are {shown / 2**20:.1f} MB "
        "of JSON."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    count = parser.parse_args().trials
    with tempfile.TemporaryDirectory() as folder:
        write_study(Path(folder), count)
        for cut in ("foot_strike", "auto"):
            # A fresh process, so that the peak is the import's own.
            spawn = multiprocessing.get_context("spawn")
            process = spawn.Process(target=import_study, args=(Path(folder), cut))
            process.start()
            process.join()
            if process.exitcode:
                sys.exit("The import failed.")


if __name__ == "__main__":
    main()
