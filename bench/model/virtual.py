"""The CUDA back end of a whole modelled device: Numba computes the results, and the model says how long they took."""

import statistics
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from gpu_cvrp.engine.backends import cpu
from gpu_cvrp.engine.backends.cuda import CudaBackend
from gpu_cvrp.engine.backends.cuda_layout import Layout
from gpu_cvrp.model.problem import Problem

from .devices import latency
from .multiprocessor import ModelCupy
from .sass import ModelError

SAMPLED_MULTIPROCESSORS = 8
SAMPLED_ROUNDS = 40
ROUNDS_ARGUMENT = {"ruin_recreate": 5, "split_recreate": 4}


class Clock:
    """The device's time, plus the processor time of the host's own work. The two never overlap."""

    def __init__(self, cupy: ModelCupy) -> None:
        self.cupy, self.launch_seconds = (
            cupy,
            latency(cupy.device, "launch of a kernel or an array operation") / cupy.device.hertz,
        )
        self.kernel_seconds: Counter[str] = Counter()
        self.launches, self.unseen = 0, time.thread_time()

    def spent(self) -> dict[str, float]:
        launching = (self.launches + self.cupy.operations.total()) * self.launch_seconds
        return {**self.kernel_seconds, "launches": launching, "host": time.thread_time() - self.unseen}

    def perf_counter(self) -> float:
        return sum(self.spent().values())

    @contextmanager
    def stopped(self) -> Iterator[None]:
        began, operations = time.thread_time(), self.cupy.operations.copy()
        try:
            yield
        finally:
            self.cupy.operations = operations
            self.unseen += time.thread_time() - began


def _on_host(value: Any) -> Any:
    if isinstance(value, tuple):
        return type(value)(*map(_on_host, value))
    return getattr(value, "_values", value)


def _slowest(samples: list[float], count: int) -> float:
    """Of `count` multiprocessors, taking their times as normally distributed."""
    if count <= len(samples):
        return max(samples)
    usual_highest = statistics.NormalDist().inv_cdf((count - 0.375) / (count + 0.25))
    return max(*samples, statistics.mean(samples) + usual_highest * statistics.stdev(samples))


class VirtualBackend(CudaBackend):
    """An operator is modelled on its real input when first called, and again every `interval` seconds."""

    def __init__(self, problem: Problem, clock: Clock, interval: float, threads: int | None) -> None:
        super().__init__(problem)
        self.clock, self.interval, self.cpu = clock, interval, cpu.CpuBackend(problem, threads)
        self.timings: dict[Any, tuple[float, list[tuple[float, float]]]] = {}
        self.steps = self.busy_warps = 0

    def seconds(self, work: Any) -> float:
        began = self.clock.perf_counter()
        work()
        return self.clock.perf_counter() - began

    def run(self, operator: str, rows: int, effort: int, *arguments: Any) -> None:
        super().run(operator, rows, effort, *arguments)
        with self.clock.stopped():
            self.cpu.run(operator, rows, effort, *map(_on_host, arguments))

    def _launch(
        self, operator: str, block: Layout, blocks: int, rows: range, arguments: tuple[Any, ...]
    ) -> None:
        """Only moves the clock."""
        rounds = arguments[ROUNDS_ARGUMENT[operator]] if operator in ROUNDS_ARGUMENT else 0
        key, now = (operator, block, len(rows)), self.clock.perf_counter()
        with self.clock.stopped():
            if key not in self.timings or now > self.timings[key][0] + self.interval:
                self.timings[key] = now, self._sample(operator, block, blocks, rows, arguments)
            cycles = [fixed + each * rounds for fixed, each in self.timings[key][1]]
            self.clock.kernel_seconds[operator] += (
                _slowest(cycles, min(blocks, self._multiprocessors)) / self.xp.device.hertz
            )
            self.clock.launches += 1
        if rounds:
            self.steps += rounds * len(rows) * block.warps // block.rows
            self.busy_warps = blocks * block.warps

    def _sample(
        self, operator: str, block: Layout, blocks: int, rows: range, arguments: tuple[Any, ...]
    ) -> list[tuple[float, float]]:
        """For some of the busiest multiprocessors: their cycles, and those of each further round."""
        own_blocks = -(-blocks // self._multiprocessors)
        share = min(len(rows), own_blocks * block.rows)
        waves, at = -(-len(rows) // (blocks * block.rows)), ROUNDS_ARGUMENT.get(operator)
        samples, count = [], min(SAMPLED_MULTIPROCESSORS, blocks)
        for first in np.linspace(rows.start, rows.stop - share, count).astype(int).tolist():
            launch = (operator, block, own_blocks, range(first, first + share))
            if at is None:
                samples.append((waves * self._cycles(*launch, arguments), 0.0))
                continue
            none, some = (
                self._cycles(*launch, (*arguments[:at], k, *arguments[at + 1 :])) for k in (0, SAMPLED_ROUNDS)
            )
            samples.append((waves * none, waves * (some - none) / SAMPLED_ROUNDS))
        return samples

    def _cycles(
        self, operator: str, block: Layout, blocks: int, rows: range, arguments: tuple[Any, ...]
    ) -> float:
        """Runs the machine code and Numba on copies of the arrays, and compares them."""
        ours, theirs = (
            [x.copy() if isinstance(x, self.xp.ndarray) else x for x in arguments] for _ in range(2)
        )
        super()._launch(operator, block, blocks, rows, tuple(ours))
        (twin, workspace), theirs = cpu._twin(operator), [self.cpu._problem, *map(_on_host, theirs)]
        twin(*theirs, workspace(*theirs), rows.start, rows.stop)
        for a, b in zip(map(_on_host, ours), theirs[1:], strict=True):
            if isinstance(a, np.ndarray) and not np.array_equal(a, b):
                raise ModelError(f"{operator} differs from Numba")
        return self.xp.runs.pop().cycles

    def load(self, calls: dict[str, tuple[Any, ...]]) -> None:
        self.cpu.load({operator: tuple(map(_on_host, arguments)) for operator, arguments in calls.items()})
        super().load(calls)
