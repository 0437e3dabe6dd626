"""Time and memory of default fits as the curves multiply: `python -m benchmarks.scaling 100 1000`.

With the argument `signals`, 30 curves have 1, 3 and 30 signals, and get one round of draws.

Memory is the peak sum of resident sizes over the fitting process and its chain processes, the
curves themselves included. A cancel is heard within the longest silence between reports.
"""

import sys
import threading
import time
from contextlib import contextmanager

import numpy as np
import psutil

from benchmarks.study import print_table
from sampler.fit import fit
from sampler.pool import ChainPool, available_cores
from sampler.simulate import hop
from sampler.simulate_lab import several_signals
from sampler.spec import SamplingSpec, Spec
from service.results import prepare


@contextmanager
def peak_memory():
    """Yields a list whose one entry is the peak so far, in bytes."""
    peak, done, own = [0], threading.Event(), psutil.Process()

    def watch():
        while not done.wait(0.1):
            total = sum(process.memory_info().rss for process in (own, *own.children()))
            peak[0] = max(peak[0], total)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield peak
    finally:
        done.set()
        watcher.join()


def hops(count):
    return hop(0, [round(share * count) for share in (0.32, 0.32, 0.36)], (303, 591)).curves


def measure(count, curves, pool, draws):
    with peak_memory() as peak:
        began = time.perf_counter()
        heard, spec = [began], Spec(sampling=SamplingSpec(seed=1, draws=draws))
        posterior = fit(
            curves, spec, pool=pool, on_progress=lambda _: heard.append(time.perf_counter())
        )
        silence = float(np.diff([*heard, time.perf_counter()]).max())
        stored = len(posterior.to_bytes()) + sum(map(len, prepare(posterior).values()))
        seconds = time.perf_counter() - began
    found = posterior.summary.diagnostics
    return [count, seconds, peak[0] / 1e9, stored / 1e6, found.draws, found.converged, silence]


def main(counted, counts, curves, draws=None):
    header = [counted, "Seconds", "Peak GB", "Stored MB", "Draws", "Converged", "Longest silence"]
    with ChainPool(available_cores()) as pool:
        fit(hop(0, (3, 3), 30).curves, Spec(sampling=SamplingSpec(warmup=5, draws=5)), pool=pool)
        print_table(header, (measure(count, curves(count), pool, draws) for count in counts))


if __name__ == "__main__":
    if sys.argv[1:] == ["signals"]:
        main("Signals", [1, 3, 30], lambda count: several_signals(0, count).curves, 140)
    else:
        main("Curves", [int(count) for count in sys.argv[1:]] or [100, 1000, 10_000], hops)
