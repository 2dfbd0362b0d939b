"""Devices and versions, for `info` and for benchmark reports."""

import importlib
import platform
import re
from importlib import metadata
from pathlib import Path
from typing import Any

from .. import __version__
from ..engine.backends.cuda_device import why_unusable
from ..engine.backends.cuda_proofs import toolchain
from ..engine.backends.host import available_threads, free_host_bytes


def processor() -> str:
    try:
        found = re.search(r"model name\s*:\s*(.+)", Path("/proc/cpuinfo").read_text())
    except OSError:
        found = None
    return found[1] if found else platform.processor() or platform.machine()


def describe_machine() -> dict[str, Any]:
    versions = {"gpu-cvrp": __version__, "python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in ("numpy", "numba")}
    reason, gpus = why_unusable(), []
    if reason is None:
        cupy = importlib.import_module("cupy")
        versions |= {name: version for name, version in toolchain(cupy, 0).items() if name != "gpu"}
        for index in range(cupy.cuda.runtime.getDeviceCount()):
            device = cupy.cuda.runtime.getDeviceProperties(index)
            architecture = f"sm_{device['major']}{device['minor']}"
            gpus.append(
                {
                    "name": device["name"].decode(),
                    "architecture": architecture,
                    "bytes": device["totalGlobalMem"],
                    "multiprocessors": device["multiProcessorCount"],
                }
            )
    return {
        "versions": versions,
        "system": f"{platform.system()} {platform.machine()}",
        "cpu": processor(),
        "threads": available_threads(),
        "free_bytes": free_host_bytes(),
        "gpus": gpus,
        "no_gpu_because": reason,
    }
