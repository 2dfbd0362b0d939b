"""The Numba back end: an operator's rows are shared out among threads that run without the GIL."""

import copy
import importlib
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numpy as np

from ...model.arrays import host_array
from ...model.problem import Problem, Stacked, specialised
from . import HostCall
from .host import available_threads, free_host_bytes

THREAD_EFFORT = 200_000  # nanoseconds of work below which waking a thread does not pay
LONGEST_CHUNK = 50_000_000  # nanoseconds, so that Ctrl-C is seen soon
CHUNKS_PER_THREAD = 8  # so that one slow chunk does not leave the other threads idle


@cache
def _twin(operator: str) -> tuple[Any, Any]:
    """An operator's compiled function, and what makes one thread's scratch memory for it."""
    module = importlib.import_module(f"gpu_cvrp.cpu_fallback.{operator}")
    return getattr(module, operator), getattr(module, "workspace", lambda *arguments: None)


class CpuBackend:
    name = "cpu"
    xp: Any = np
    largest_team = 1
    compiles_array_operations = False

    def __init__(self, problem: Problem, threads: int | None) -> None:
        self._problem = specialised(problem)  # sizes the scratch memory
        self._instances: Problem | Stacked = self._problem
        self.workers = threads or available_threads()
        self.between_chunks: Callable[[], None] = lambda: None
        self._pool = ThreadPoolExecutor(max(1, self.workers - 1), "gpu-cvrp")

    def asarray(self, array: Any) -> Any:
        return host_array(array)

    def to_host(self, array: Any) -> Any:
        return host_array(array)

    def over(self, stacked: Stacked) -> "CpuBackend":
        other = copy.copy(self)
        other._problem = specialised(stacked.widest)
        other._instances = stacked._replace(widest=other._problem)
        return other

    def free_bytes(self) -> int:
        return free_host_bytes()

    def seconds(self, work: Callable[[], object]) -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    def load(self, calls: dict[str, tuple[Any, ...]], on_host: list[HostCall]) -> None:
        from ...cpu_fallback.compiling import compile_ahead

        jobs = list(on_host)
        for operator, arguments in calls.items():
            function, workspace = _twin(operator)
            jobs.append((function, (self._instances, *arguments, workspace(self._problem, *arguments), 0, 0)))
        compile_ahead(jobs, available_threads())
        for function, arguments in jobs:
            function(*arguments)

    def run(self, operator: str, rows: int, effort: int, *arguments: Any) -> None:
        function, workspace = _twin(operator)
        effort = max(effort, 1)
        threads = max(1, min(self.workers, rows, rows * effort // THREAD_EFFORT))
        fair_share = max(THREAD_EFFORT // effort, rows // (threads * CHUNKS_PER_THREAD))
        size = max(1, min(LONGEST_CHUNK // effort, fair_share if threads > 1 else rows))
        starts = iter(range(0, rows, size))

        def drain() -> None:
            work = workspace(self._problem, *arguments)
            for first in starts:
                self.between_chunks()
                function(self._instances, *arguments, work, first, min(rows, first + size))

        helpers = [self._pool.submit(drain) for _ in range(threads - 1)]
        try:
            drain()
        finally:
            for _ in starts:  # after an error or Ctrl-C, leave the helpers nothing more to take
                pass
            for helper in helpers:
                if not helper.cancel():
                    helper.result()
