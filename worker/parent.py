"""Whether the `phasewise serve` that started this worker still wants it."""

import select
import sys


def parent_has_let_go() -> bool:
    """The parent holds our standard input open and writes nothing. Its death closes the pipe too.

    This only looks: on Windows, a read that waits on the pipe hangs the loading of NumPy and the
    start of child processes.
    """
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        try:
            _winapi.PeekNamedPipe(msvcrt.get_osfhandle(sys.stdin.fileno()))
        except OSError:
            return True
        return False
    return bool(select.select([sys.stdin], [], [], 0)[0])
