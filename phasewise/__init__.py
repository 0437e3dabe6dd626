"""Align and smooth movement curves.

    result = phasewise.align(angles, groups=labels, subjects=people, seed=1)

The public names are those in `__all__`. Each is imported at its first use, since every process of
the `phasewise` command loads this file.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from sampler import __version__ as __version__

if TYPE_CHECKING:
    from phasewise.aligning import align
    from phasewise.result import Result
    from sampler.notices import InputError
    from service.client import Client

__all__ = ["Client", "InputError", "Result", "align"]

_HOMES = {
    "Client": "service.client",
    "InputError": "sampler.notices",
    "Result": "phasewise.result",
    "align": "phasewise.aligning",
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'phasewise' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
