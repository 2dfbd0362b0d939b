"""Compares the CUDA back end with the CPU's. The tests run this too, on the host runner and on a GPU."""

from typing import Any

import numpy as np

from ..batch.evaluator import Evaluator
from ..engine.operators import Operators
from ..engine.table import OPERATORS
from ..model.batch import Batch
from ..model.instance import Instance
from ..search.methods import DEFAULT_METHOD, methods_for
from ..search.solver import solve
from .cases import rough_batch_plans, rough_plans, with_splits
from .rich_cases import with_vehicles
from .samples import Stock

# What keeps each method's run short.
BRIEF: dict[str, dict[str, Any]] = {
    "ruin-recreate": {"steps": 20},
    "cluster-rank": {"polish": 20},
    "ga-ls": {"replaced_share": 0.2},
    "tabu-alns": {"population": 1},
}


def differing_operators(instance: Instance, population: int, seed: int = 0) -> list[str]:
    """The operators whose results differ on some of their samples."""
    rng, differing, is_rich = np.random.default_rng(seed), [], bool(instance._rules)
    rough = rough_plans(instance.num_customers, population, rng)
    rough = with_vehicles(rough, instance, rng) if is_rich else rough
    for variant in [instance] if is_rich else (instance, with_splits(instance), with_splits(instance, 6)):
        stock, gpu = Stock(variant, rough, seed), Evaluator(variant, "cuda")._operators
        for name, operator in OPERATORS.items():
            samples = (
                operator.samples(stock)
                if (operator.splits, operator.rich) == (variant.split_deliveries, is_rich)
                else []
            )
            if not all(_agree(gpu, stock, name, inputs) for inputs in samples):
                differing.append(name)
    return list(dict.fromkeys(differing))


def _agree(gpu: Operators, stock: Stock, name: str, inputs: tuple[Any, ...]) -> bool:
    found = gpu.call(name, *map(gpu.uploaded, inputs), rows=stock.count)
    expected = stock.ops.call(name, *inputs, rows=stock.count)
    return all(np.array_equal(gpu.backend.to_host(a), b) for a, b in zip(found, expected, strict=True))


def differing_methods(instance: Instance, population: int, seed: int = 0) -> list[str]:
    """The methods whose short seeded runs differ."""

    def run(variant: Instance, method: str, backend: str) -> Any:
        settings = {"population": population, "generations": 4, "seed": seed, **BRIEF.get(method, {})}
        result = solve(variant, method=method, backend=backend, **settings)
        return (
            result.routes,
            result.vehicle_types,
            result.quantities,
            [point.cost for point in result.history],
        )

    if instance._rules:
        return [DEFAULT_METHOD] * (
            run(instance, DEFAULT_METHOD, "cuda") != run(instance, DEFAULT_METHOD, "cpu")
        )
    return [
        method + " with split deliveries" * variant.split_deliveries
        for variant in (instance, with_splits(instance, 3))
        for method in methods_for(variant.split_deliveries)
        if run(variant, method, "cuda") != run(variant, method, "cpu")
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
        if not batch._traits().is_rich.any():
            found |= {
                "split": ev.split(repaired),
                "nearest_neighbour": ev.nearest_neighbour(population, seed=seed),
            }
        results = solve(
            batch, backend=backend, population=2, generations=3, steps=5, parts=2, team=2, seed=seed
        )
        return {**{name: ev.to_host(values) for name, values in found.items()}, "solve": results.plans}

    found, expected = run("cuda"), run("cpu")
    return [name for name in found if not np.array_equal(found[name], expected[name])]
