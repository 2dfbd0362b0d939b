"""What both back ends need to know about the host."""

import os
import sys
from pathlib import Path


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
