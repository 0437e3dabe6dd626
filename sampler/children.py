"""Starts a Python process that runs one function of the sampler, and nothing of the user's.

`multiprocessing` would run the caller's script again, and import from the working folder.
"""

import os
import subprocess
import sys
from collections.abc import Callable
from multiprocessing import Pipe
from pathlib import Path

import numpy as np

if sys.platform == "win32":
    from multiprocessing.connection import PipeConnection as Connection
else:
    from multiprocessing.connection import Connection

__all__ = ["Connection", "start_child"]

# The sampler is loaded from its place, which may be a working folder that is not on the path.
_PROGRAM = """
import signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to act on.
from importlib import import_module, machinery, util
module, function, handle, home, *path = sys.argv[1:]
sys.path[:0] = path
spec = machinery.PathFinder.find_spec("sampler", [home])
sys.modules["sampler"] = util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["sampler"])
connection = import_module("sampler.children").Connection(int(handle))
getattr(import_module(module), function)(connection)
"""
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def start_child(
    function: Callable[[Connection], None],
) -> tuple["subprocess.Popen[bytes]", Connection]:
    """The function gets the other end of the connection, which breaks when either process ends."""
    ours, theirs = Pipe()
    with theirs:
        handle, home = theirs.fileno(), Path(__file__).parents[1]
        arguments = [function.__module__, function.__name__, str(handle), str(home), *_libraries()]
        command = [sys.executable, "-P", "-c", _PROGRAM, *arguments]
        environment = os.environ | _ONE_THREAD
        environment.pop("PYTHONPATH", None)
        if sys.platform == "win32":
            os.set_handle_inheritable(handle, True)
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                env=environment,
                startupinfo=subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]}),
                creationflags=subprocess.CREATE_NO_WINDOW,
            )
        else:
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, env=environment, pass_fds=[handle]
            )
    return process, ours


def _libraries() -> list[str]:
    """This process's import path without the working folder and the script's."""
    users = {Path.cwd().resolve()}
    if script := getattr(sys.modules.get("__main__"), "__file__", None):
        users.add(Path(script).resolve().parent)
    # Unless the libraries were installed there, as `pip install --target` does.
    users.discard(Path(np.__file__).parents[1].resolve())
    folders = (Path(entry).resolve() for entry in sys.path if isinstance(entry, str))
    return [str(folder) for folder in folders if folder not in users]
