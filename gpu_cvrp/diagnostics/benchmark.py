"""Throughput of each operator, through the public interface where it has one, once its results are checked."""

import importlib
import statistics
import time
import tracemalloc
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..engine.declaration import Input
from ..engine.memory import require_memory
from ..engine.operators import Operators
from ..engine.table import OPERATORS
from ..evaluator.catalogue import Catalogue
from ..evaluator.evaluator import Evaluator
from ..model.instance import Instance
from ..model.packing.pack import pack
from ..model.plans import to_routes
from ..model.solution import Solution
from .block_cases import BlockStock
from .samples import Stock

ANNEALING_STEPS = 50
SAMPLE = 16  # plans that are costed again from the original numbers, and whose 2-opt moves are counted
DISTINCT_CUSTOMERS = 400_000  # the inputs repeat after this many customers' worth of rows
BYTES_PER_CUSTOMER = 72
PUBLIC = {  # the operators that `calls` times
    *("costs", "crossover", "decode", "encode", "evaluate", "mutate"),
    *("random_genes", "repair", "ruin_recreate", "select_ranks", "two_opt"),
}


class WrongResult(Exception):
    """An operator failed its check, so nothing was timed."""


class Inputs(NamedTuple):
    """A population at each stage of the pipeline."""

    genes: Any
    decoded: Any
    repaired: Any
    improved: Any


@dataclass
class Measurement:
    operator: str
    backend: str
    threads: int | None
    population: int
    repeats: int
    median_seconds: float
    min_seconds: float
    max_seconds: float
    spread: float  # between the quartiles, as a share of the median
    plans_per_second: float
    moves_per_second: float | None  # 2-opt moves tried, or steps of ruin and recreate
    peak_bytes: int  # allocated during a call, beyond its input
    speedup_over_cpu: float | None = None  # against the CPU's best thread count


def calls(ev: Evaluator, catalogue: Catalogue, rows: Inputs) -> dict[str, Callable[[], Any]]:
    def pipeline() -> Any:
        return ev.evaluate(
            ev.two_opt(ev.repair(ev.decode(rows.genes, catalogue), dissolve_singletons=True))
        )._table

    return {
        "decode": lambda: ev.decode(rows.genes, catalogue),
        "repair": lambda: ev.repair(rows.decoded, dissolve_singletons=True),
        "two_opt": lambda: ev.two_opt(rows.repaired),
        "evaluate": lambda: ev.evaluate(rows.improved)._table,
        "costs": lambda: ev.costs(rows.improved),
        "pipeline": pipeline,
        "encode": lambda: ev.encode(rows.improved, catalogue),
        "random_genes": lambda: ev.random_genes(catalogue, len(rows.genes)),
        "select": lambda: ev.select(rows.genes[:, 0], len(rows.genes)),
        "crossover": lambda: ev.crossover(rows.genes, rows.genes),
        "mutate": lambda: ev.mutate(rows.genes, catalogue, 1.0),
        "ruin_recreate": lambda: ev.ruin_recreate(rows.improved, ANNEALING_STEPS),
    }


def on_first_sample(
    ops: Operators, stock: Stock | BlockStock, population: int, names: Iterable[str]
) -> dict[str, Callable[[], Any]]:
    """Calls of the operators that have a sample, with its rows repeated."""

    def repeated(value: Any, kind: Input) -> Any:
        return ops.uploaded(np.resize(value, (population, *value.shape[1:])) if kind.by_row else value)

    return {
        name: partial(ops.call, name, *map(repeated, sample, OPERATORS[name].inputs), rows=population)
        for name in names
        for sample in OPERATORS[name].samples(stock)[:1]
    }


def inner_calls(ops: Operators, stock: Stock, population: int) -> dict[str, Callable[[], Any]]:
    """The operators for plain instances that have no public call."""
    return on_first_sample(
        ops, stock, population, (name for name in OPERATORS if name not in PUBLIC and _is_plain(name))
    )


def _is_plain(name: str) -> bool:
    operator = OPERATORS[name]
    return not (operator.splits or operator.rich or operator.packs)


class Benchmark:
    def __init__(self, instance: Instance, seed: int = 0) -> None:
        self.instance, self.catalogue = instance, Catalogue.build(instance, seed=seed)
        self.seed = seed
        self.setup_seconds: dict[str, float] = {}  # loading or compiling, for each back end
        self.skipped: list[str] = []

    def evaluator(self, backend: str, threads: int | None) -> Evaluator:
        began = time.perf_counter()
        ev = Evaluator(self.instance, backend, threads)
        ev._operators.load()
        self.setup_seconds.setdefault(backend, time.perf_counter() - began)
        return ev

    def prepare(self, most_rows: int) -> None:
        """Make the inputs, and on one CPU thread the results that every other setting must match."""
        ev = self.evaluator("cpu", 1)
        count = min(most_rows, max(SAMPLE, DISTINCT_CUSTOMERS // self.instance.num_customers))
        genes = ev.random_genes(self.catalogue, count, seed=self.seed)
        decoded = ev.decode(genes, self.catalogue)
        repaired = ev.repair(decoded, dissolve_singletons=True)
        self.inputs = Inputs(genes, decoded, repaired, ev.two_opt(repaired))
        self.sample = Inputs(*(rows[: 4 * SAMPLE] for rows in self.inputs))
        self.stock = Stock(self.instance, self.sample.repaired, self.seed)
        self.expected = self.results(ev)
        scores = ev.evaluate(self.inputs.improved[:SAMPLE])
        for row, cost, feasible in zip(self.inputs.improved, scores.cost, scores.feasible, strict=False):
            solution = Solution.from_routes(self.instance, to_routes(row))
            if solution.feasible != feasible or not np.isclose(solution.cost, cost, rtol=1e-5):
                raise WrongResult("evaluate disagrees with the instance's own numbers")
        tried = [_moves_tried(self.instance, to_routes(row)) for row in repaired[:SAMPLE]]
        self.moves = {"two_opt": statistics.mean(tried), "ruin_recreate": ANNEALING_STEPS}

    def results(self, ev: Evaluator) -> dict[str, Any]:
        """Of every call on the sample, on the host."""
        public = calls(ev, self.catalogue, Inputs(*map(ev._backend.asarray, self.sample)))
        inner = inner_calls(ev._operators, self.stock, self.stock.count)
        found = {name: call() for name, call in public.items()} | {
            name: call()[0] for name, call in inner.items()
        }
        return {name: ev.to_host(array) for name, array in found.items()}

    def sweep(
        self, ev: Evaluator, populations: Sequence[int], repeats: int, most_seconds: float
    ) -> Iterator[Measurement]:
        """Each operator on each population, but not where the last size predicts a call past `most_seconds`."""
        backend = ev._backend
        threads = backend.workers if ev.backend == "cpu" else None
        for name, result in self.results(ev).items():
            if not np.array_equal(result, self.expected[name]):
                raise WrongResult(f"{name} on {ev.backend} differs from one CPU thread")
        rates: dict[str, float] = {}
        for population in sorted(populations):
            needed = population * BYTES_PER_CUSTOMER * self.instance.num_customers
            require_memory(f"a population of {population:,}", needed, backend)
            on_host = Inputs(*(np.resize(rows, (population, rows.shape[1])) for rows in self.inputs))
            on_device = Inputs(*map(backend.asarray, on_host))
            timed = calls(ev, self.catalogue, on_device) | inner_calls(ev._operators, self.stock, population)
            if ev.backend == "cuda":
                timed["upload_genes"] = partial(backend.asarray, on_host.genes)
                timed["download_plans"] = partial(backend.to_host, on_device.improved)
            for name, call in timed.items():
                if name in rates and population / rates[name] > most_seconds:
                    self.skipped.append(f"{name} at {population:,} on {setting(ev.backend, threads)}")
                    continue
                peak = _peak_bytes(ev, call)  # this call is also the warm-up
                times = [max(backend.seconds(call), 1e-9) for _ in range(repeats)]
                low, median, high = np.percentile(times, [25, 50, 75]).tolist()
                rates[name] = rate = population / median
                moves = rate * self.moves[name] if name in self.moves else None
                spread = (high - low) / median
                yield Measurement(
                    name,
                    ev.backend,
                    threads,
                    population,
                    repeats,
                    median,
                    min(times),
                    max(times),
                    spread,
                    rate,
                    moves,
                    peak,
                )


def setting(backend: str, threads: int | None) -> str:
    return f"{backend} x{threads}" if threads else backend


def add_speedups(rows: Sequence[Measurement]) -> None:
    for row in rows:
        same = [
            r for r in rows if (r.backend, r.operator, r.population) == ("cpu", row.operator, row.population)
        ]
        if row.backend == "cuda" and same:
            row.speedup_over_cpu = row.plans_per_second / max(r.plans_per_second for r in same)


def _peak_bytes(ev: Evaluator, call: Callable[[], Any]) -> int:
    if ev.backend == "cuda":
        pool = importlib.import_module("cupy").get_default_memory_pool()
        pool.free_all_blocks()
        before = pool.total_bytes()
        call()
        return int(pool.total_bytes() - before)
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _moves_tried(instance: Instance, routes: list[list[int]]) -> int:
    """Replay best-improvement 2-opt on the host, to count the moves that it weighs."""
    tried = 0
    for route in routes:
        tour, improving = np.array([0, *route, 0]), len(route) > 2
        while improving:
            d = pack(instance).distance(tour[:, None], tour)
            edge = np.diag(d, 1)
            turned = np.concatenate([[0], np.cumsum(np.diag(d, -1) - edge)])
            change = np.triu(
                d[:-1, :-1] + d[1:, 1:] - edge[:, None] - edge + turned[:-1] - turned[1:, None], 2
            )
            i, j = divmod(int(change.argmin()), len(change))
            tour[i + 1 : j + 1] = tour[i + 1 : j + 1][::-1].copy()
            tried, improving = tried + len(route) * (len(route) - 1) // 2, change[i, j] < 0
    return tried
