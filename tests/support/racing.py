"""Make calls at the same moment."""

import threading
from concurrent.futures import ThreadPoolExecutor

from service.errors import Conflict, NotFound, QueueFull


def race(*calls):
    """Each call's answer, or the class of the refusal that it met."""
    start = threading.Barrier(len(calls))

    def run(call):
        start.wait()
        try:
            return call()
        except (Conflict, NotFound, QueueFull) as refusal:
            return type(refusal)

    with ThreadPoolExecutor(len(calls)) as threads:
        return list(threads.map(run, calls))
