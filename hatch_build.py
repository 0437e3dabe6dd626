"""Compiles the sampler's kernel while the package is built or installed."""

import runpy
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

KERNEL = runpy.run_path(str(Path(__file__).parent / "sampler/kernel/build.py"))
# Where its wheel exists. Elsewhere, a machine without a compiler gets the NumPy sampler.
COMPILER_WHEEL = (
    "ziglang>=0.14; platform_machine in 'x86_64 AMD64 aarch64 arm64 ARM64' "
    "and sys_platform in 'linux darwin win32'"
)


class KernelHook(BuildHookInterface):
    def dependencies(self) -> list[str]:
        return [] if KERNEL["has_system_compiler"]() else [COMPILER_WHEEL]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if problem := KERNEL["build"]():
            self.app.display_warning(f"No compiled kernel, so fits will be slower: {problem}")
            return
        build_data["artifacts"].append(f"/sampler/kernel/{KERNEL['library_path']().name}")
        build_data.update(pure_python=False, infer_tag=True)
