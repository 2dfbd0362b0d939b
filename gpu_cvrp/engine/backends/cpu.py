"""The Numba back end: an operator's rows are shared out among threads that run without the GIL."""

import copy
import importlib
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, lru_cache
from typing import Any

import numpy as np

from ...kernels import folder_of
from ...model.arrays import host_array
from ...model.records.problem import Problem, Stacked, blank_problem, specialised
from ...model.records.rich_variants import with_own_rules
from ...stopwatch import untimed
from ..table import OPERATORS
from . import HostCall
from .host import available_threads, free_host_bytes

THREAD_EFFORT = 200_000  # nanoseconds of work below which waking a thread does not pay
PACKING_THREAD_EFFORT = 500_000  # the same, where the call is most likely the first to wake it
LONGEST_CHUNK = 50_000_000  # nanoseconds, so that Ctrl-C is seen soon
CHUNKS_PER_THREAD = 8  # so that one slow chunk does not leave the other threads idle


@cache
@untimed()
def _twin(operator: str) -> tuple[Any, Any]:
    """An operator's compiled function, and what makes one thread's scratch memory for it."""
    module = importlib.import_module(f"gpu_cvrp.cpu_fallback.{folder_of(operator)}.{operator}")
    return getattr(module, operator), getattr(module, "workspace", lambda *arguments: None)


@lru_cache(8)
def _helpers(process: int, count: int) -> ThreadPoolExecutor:
    """Back ends share them, since starting a thread takes as long as a small call. A forked process has none."""
    return ThreadPoolExecutor(count, "gpu-cvrp")


class CpuBackend:
    name = "cpu"
    xp: Any = np
    largest_team = 1

    def __init__(self, problem: Problem, threads: int | None) -> None:
        self._take(problem, None)
        self.workers = threads or available_threads()
        self.between_chunks: Callable[[], None] = lambda: None

    def _take(self, problem: Problem, stacked: Stacked | None) -> None:
        """`_problem` sizes the scratch memory. Only the rich operators are compiled for each mix of rules."""
        self._problem = problem if problem is blank_problem() else specialised(problem)
        variants = self._problem, with_own_rules(problem) if problem.types else self._problem
        self._instances = [own if stacked is None else stacked._replace(widest=own) for own in variants]

    def asarray(self, array: Any) -> Any:
        return host_array(array)

    def holds(self, array: Any) -> bool:
        return isinstance(array, np.ndarray)

    def to_host(self, array: Any) -> Any:
        return host_array(array)

    def copy(self, array: Any) -> Any:
        return array.copy()

    def over(self, stacked: Stacked) -> "CpuBackend":
        other = copy.copy(self)
        other._take(stacked.widest, stacked)
        return other

    def free_bytes(self) -> int:
        return free_host_bytes()

    def seconds(self, work: Callable[[], object]) -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    def _problem_for(self, operator: str) -> Problem | Stacked | None:
        return None if OPERATORS[operator].kernel.standalone else self._instances[OPERATORS[operator].rich]

    @untimed()
    def load(self, calls: dict[str, tuple[Any, ...]], on_host: list[HostCall]) -> None:
        from ...cpu_fallback.compiler.compiling import compile_ahead

        jobs = list(on_host)
        for operator, arguments in calls.items():
            function, workspace = _twin(operator)
            work = workspace(self._problem, *arguments)
            jobs.append((function, (self._problem_for(operator), *arguments, work, 0, 0)))
        compile_ahead(jobs, available_threads())
        for function, arguments in jobs:
            function(*arguments)

    def _shares(self, operator: str, rows: int, effort: int) -> tuple[int, int]:
        """How many threads work, and how many rows a chunk has."""
        if OPERATORS[operator].packs:
            # Its rows are equally quick, and each further chunk would wait for the GIL.
            threads = max(1, min(self.workers, rows, rows * effort // PACKING_THREAD_EFFORT))
            fair_share = -(-rows // threads)
        else:
            threads = max(1, min(self.workers, rows, rows * effort // THREAD_EFFORT))
            fair_share = max(THREAD_EFFORT // effort, rows // (threads * CHUNKS_PER_THREAD))
        return threads, max(1, min(LONGEST_CHUNK // effort, fair_share if threads > 1 else rows))

    def run(self, operator: str, rows: int, effort: int, *arguments: Any) -> None:
        function, workspace = _twin(operator)
        threads, size = self._shares(operator, rows, max(effort, 1))
        starts, problem = iter(range(0, rows, size)), self._problem_for(operator)

        def drain() -> None:
            work = workspace(self._problem, *arguments)
            for first in starts:
                self.between_chunks()
                function(problem, *arguments, work, first, min(rows, first + size))

        helpers = [_helpers(os.getpid(), self.workers - 1).submit(drain) for _ in range(threads - 1)]
        try:
            drain()
        finally:
            for _ in starts:  # after an error or Ctrl-C, leave the helpers nothing more to take
                pass
            for helper in helpers:
                if not helper.cancel():
                    helper.result()
