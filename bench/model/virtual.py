"""The CUDA back end of a whole modelled device: Numba computes the results, and the model says how long they took."""

import statistics
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest import mock

import numpy as np

from gpu_cvrp import stopwatch
from gpu_cvrp.engine.backends import cpu, cuda
from gpu_cvrp.engine.backends.cuda import CudaBackend
from gpu_cvrp.engine.backends.cuda_layout import Layout
from gpu_cvrp.model.records.problem import Problem, Stacked

from .devices import Device, figure
from .multiprocessor import ModelCupy
from .sass import ModelError

SAMPLED_MULTIPROCESSORS = 8
SAMPLED_ROUNDS = 40
SAMPLES, SHORTEST_INTERVAL = 8, 0.1  # of each operator in a run, and seconds between them
ROUNDS_ARGUMENT = {"ruin_recreate": 5, "rich_recreate": 5, "split_recreate": 4}


class Clock:
    """The device's time, plus the processor time of the host's own work. The two never overlap."""

    def __init__(self, cupy: ModelCupy) -> None:
        self.cupy = cupy
        self.launch_seconds = 1e-6 * figure(
            cupy.device, "launch of a kernel, array operation or transfer, in microseconds"
        )
        self.kernel_seconds: Counter[str] = Counter()
        self.launches, self.unseen = 0, time.thread_time()
        self.standing: float | None = None  # its reading, while it is stopped

    def spent(self) -> dict[str, float]:
        launching = (self.launches + self.cupy.operations) * self.launch_seconds
        return {**self.kernel_seconds, "launches": launching, "host": time.thread_time() - self.unseen}

    def perf_counter(self) -> float:
        return sum(self.spent().values()) if self.standing is None else self.standing

    @contextmanager
    def stopped(self) -> Iterator[None]:
        began, operations, self.standing = time.thread_time(), self.cupy.operations, self.perf_counter()
        try:
            yield
        finally:
            self.cupy.operations, self.standing = operations, None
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

    def over(self, stacked: Stacked) -> Any:
        other = super().over(stacked)
        other.cpu = self.cpu.over(_on_host(stacked))
        return other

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
        (twin, workspace), theirs = cpu._twin(operator), list(map(_on_host, theirs))
        work = workspace(self.cpu._problem, *theirs)
        twin(self.cpu._problem_for(operator), *theirs, work, rows.start, rows.stop)
        for a, b in zip(map(_on_host, ours), theirs, strict=True):
            if isinstance(a, np.ndarray) and not np.array_equal(a, b):
                raise ModelError(f"{operator} differs from Numba")
        return self.xp.runs.pop().cycles

    def load(self, calls: dict[str, tuple[Any, ...]], on_host: list[Any]) -> None:
        self.cpu.load(
            {operator: tuple(map(_on_host, arguments)) for operator, arguments in calls.items()}, on_host
        )
        super().load(calls, [])


@contextmanager
def modelled_device(
    device: Device, multiprocessors: int, seconds: float, threads: int | None
) -> Iterator[tuple[Clock, list[VirtualBackend]]]:
    """Within the block, `solve` on "cuda" runs by this clock. The list gets the back ends as they are opened."""
    cupy = ModelCupy(device, multiprocessors)
    clock, backends = Clock(cupy), []

    def open_backend(problem: Problem) -> VirtualBackend:
        backends.append(VirtualBackend(problem, clock, max(seconds / SAMPLES, SHORTEST_INTERVAL), threads))
        return backends[-1]

    with ExitStack() as stack:
        stack.enter_context(cupy.installed())
        stack.enter_context(mock.patch.object(cuda, "CudaBackend", open_backend))
        stack.enter_context(mock.patch.object(stopwatch, "time", clock))
        yield clock, backends
