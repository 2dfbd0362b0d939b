"""What both back ends need to know about the host."""

import os
import sys
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError

DLPACK_ON_HOST = (1, 3, 11)  # plain memory, and memory that is pinned for CUDA or for ROCm


def available_threads() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def free_host_bytes() -> int:
    """Available memory, within this process's control group if that is tighter."""
    import psutil

    free = int(psutil.virtual_memory().available)
    try:
        limit = int(Path("/sys/fs/cgroup/memory.max").read_text())
    except (OSError, ValueError):  # no control group, or "max"
        return free
    return min(free, limit - int(psutil.Process().memory_info().rss))


def is_on_device(array: Any) -> bool:
    return hasattr(array, "__dlpack_device__") and array.__dlpack_device__()[0] not in DLPACK_ON_HOST


def host_array(array: Any) -> Any:
    """A NumPy array from nested lists, a CuPy array or a DLPack tensor."""
    if isinstance(array, np.ndarray):
        return np.asarray(array)
    if is_on_device(array):
        return array.get() if hasattr(array, "get") else np.from_dlpack(array, device="cpu")
    if hasattr(array, "__dlpack__"):
        return np.from_dlpack(array)
    try:
        return np.asarray(array)
    except ValueError:
        raise InputError("the rows differ in length: pad them with 0, or use to_plans") from None
