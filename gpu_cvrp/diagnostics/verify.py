"""Compares the CUDA back end with the CPU's. The tests run this too, on the host runner and on a GPU."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..batch.batch import Batch
from ..engine.backends import WrongKernelError, open_backend
from ..engine.operators import Operators
from ..engine.packer import Packer
from ..engine.table import OPERATORS
from ..evaluator.evaluator import Evaluator
from ..model.instance import Instance
from ..model.records.problem import blank_problem
from ..search.methods import DEFAULT_METHOD, methods_for
from ..search.solver import solve
from .block_cases import BlockStock, block_cases
from .cases import rough_batch_plans, with_splits
from .samples import Stock, stock_of

# What keeps each method's run short.
BRIEF: dict[str, dict[str, Any]] = {
    "ruin-recreate": {"steps": 20},
    "cluster-rank": {"polish": 20},
    "ga-ls": {"replaced_share": 0.2},
    "tabu-alns": {"population": 1},
}


def _differing(gpu: Operators, stock: Stock | BlockStock) -> list[str]:
    def results(ops: Operators, name: str, inputs: tuple[Any, ...]) -> list[bytes]:
        found = ops.call(name, *map(ops.uploaded, inputs), rows=stock.count)
        return [ops.backend.to_host(array).tobytes() for array in found]

    return [
        name
        for name in filter(stock.suits, OPERATORS)
        if any(
            _differs(partial(results, gpu, name, inputs), partial(results, stock.ops, name, inputs))
            for inputs in OPERATORS[name].samples(stock)
        )
    ]


def _differs(on_gpu: Callable[[], Any], on_cpu: Callable[[], Any]) -> bool:
    """A kernel that has failed its proof does not run, and counts as differing."""
    try:
        return bool(on_gpu() != on_cpu())
    except WrongKernelError:
        return True


def differing_operators(instance: Instance, population: int, seed: int = 0) -> list[str]:
    """The operators whose results differ on some of their samples."""
    differing = []
    for own in (
        [instance] if instance._rules.is_rich else (instance, with_splits(instance), with_splits(instance, 6))
    ):
        differing += _differing(Evaluator(own, "cuda")._operators, stock_of(own, population, seed))
    return list(dict.fromkeys(differing))


def differing_in_packing(seed: int = 0) -> list[str]:
    """The same for the operators that check and pack a block."""
    gpu = Packer(open_backend("cuda", blank_problem(), None)[0])
    stocks = (BlockStock(arguments, seed) for arguments in block_cases(seed).values())
    return list(dict.fromkeys(name for stock in stocks for name in _differing(gpu, stock)))


def differs_in_solving(
    instance: Instance, population: int, seed: int = 0, method: str = DEFAULT_METHOD
) -> bool:
    """Whether a short seeded run does."""

    def run(backend: str) -> Any:
        settings = {"population": population, "generations": 4, "seed": seed, **BRIEF.get(method, {})}
        result = solve(instance, method=method, backend=backend, **settings)
        return (
            result.routes,
            result.vehicle_types,
            result.quantities,
            [point.cost for point in result.history],
        )

    return _differs(partial(run, "cuda"), partial(run, "cpu"))


def differing_methods(instance: Instance, population: int, seed: int = 0) -> list[str]:
    if instance._rules.is_rich:
        return [DEFAULT_METHOD] * differs_in_solving(instance, population, seed)
    return [
        method + " with split deliveries" * own.split_deliveries
        for own in (instance, with_splits(instance, 3))
        for method in methods_for(own.split_deliveries)
        if differs_in_solving(own, population, seed, method)
    ]


def differing_on_batch(batch: Batch, population: int, seed: int = 0) -> list[str]:
    """The operators whose results differ, and "solve" if a short run does."""
    rough = rough_batch_plans(batch, population, np.random.default_rng(seed))

    def run(backend: str) -> dict[str, Any]:
        ev = Evaluator(batch, backend)
        repaired = ev.repair(rough, steps=30)
        found = {
            "costs": ev.costs(rough),
            "evaluate": ev.evaluate(rough)._table,
            "repair": repaired,
            "two_opt": ev.two_opt(rough),
            "ruin_recreate": ev.ruin_recreate(rough, 5, seed=seed),
        }
        nodes = int(batch._traits.highest.max()) + 1
        weights = np.random.default_rng(seed).random((len(batch), nodes, nodes))
        found |= {
            "sample": ev.sample(weights, population, seed=seed),
            "edge_sums": ev.edge_sums(rough, weights[:, 0, :1].repeat(population, 1)),
            "neighbours": ev.ruin_recreate(repaired, 2, neighbours=weights.argsort()[..., :3]),
            "split": ev.split(repaired),
            "nearest_neighbour": ev.nearest_neighbour(population, seed=seed),
            "reinsert": ev.reinsert(repaired, rough[..., :5]),
            "route_scores": ev.route_scores(rough)._table,
        }
        results = solve(
            batch, backend=backend, population=2, generations=3, steps=5, parts=2, team=2, seed=seed
        )
        return {**{name: ev.to_host(values) for name, values in found.items()}, "solve": results.plans}

    try:
        found, expected = run("cuda"), run("cpu")
    except WrongKernelError as error:
        return [str(error)]
    return [name for name in found if not np.array_equal(found[name], expected[name])]
