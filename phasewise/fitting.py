"""A fit in the calling process and its own children, with a progress bar."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

from tqdm import tqdm

from phasewise.inputs.data import Data
from phasewise.outputs import Fit
from sampler.pool import ChainPool, available_cores
from sampler.progress import Progress
from sampler.spec import Spec

_BAR = "{desc:<12} {percentage:3.0f}% |{bar:30}| {elapsed}{postfix}"
# A log keeps every state of the bar, and a notebook is sent each one.
_SECONDS_BETWEEN_BARS = {True: 0.1, False: 0.5}


def own_pool(spec: Spec, processes: int | None = None) -> ChainPool:
    """Enter it early: its children then load the sampler while the caller does, and reads."""
    chains = 1 if spec.sampling.method == "laplace" else spec.sampling.chains
    count = min(processes or available_cores(), chains)
    return ChainPool(count, caller_works=True, preload=["sampler.fit"])


def fit_here(data: Data, spec: Spec, reference: Fit | None, pool: ChainPool, progress: bool) -> Fit:
    from sampler import plan
    from sampler.fit import fit

    spec, started = plan.with_seed(spec), datetime.now(UTC)
    earlier = reference.posterior.as_reference() if reference else None
    warnings = plan.check_job(data.curves, spec, earlier)
    with _bar(progress) as show:
        posterior = fit(data.curves, spec, reference=earlier, pool=pool, on_progress=show)
    return Fit(posterior, data, spec, warnings, started, reference)


@contextmanager
def _bar(shown: bool) -> Iterator[Callable[[Progress], None] | None]:
    if not shown or sys.stderr is None:
        yield None
        return
    pause = _SECONDS_BETWEEN_BARS[bool(sys.stderr.isatty())]
    with tqdm(total=1.0, desc="starting", bar_format=_BAR, mininterval=pause, miniters=0) as bar:

        def show(now: Progress) -> None:
            left = now.eta_seconds
            bar.set_postfix_str(f"about {left:.0f} s left" if left else "", refresh=False)
            bar.set_description_str(now.phase, refresh=False)
            bar.update(now.fraction - bar.n)

        yield show
        show(Progress("done", 1.0, None))
