"""Compares the CUDA back end with the CPU's. The tests run this too, on the host runner and on a GPU."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..batch.catalogue import Catalogue
from ..batch.evaluator import Evaluator
from ..engine.deliveries import savings_row, to_row
from ..model.fixed_point import DENSE_NODES
from ..model.instance import Instance
from ..model.plans import to_routes
from ..search.methods import methods_for
from ..search.solver import solve

# Customers, and what sets each case apart.
CASES: dict[str, tuple[int, dict[str, Any]]] = {
    "plain": (40, {}),
    "one customer": (1, {}),
    "many routes": (75, {"capacity": 12}),
    "many clusters": (13, {"capacity": 130}),
    "long routes": (140, {"capacity": 720}),
    "ties": (36, {"grid": 4}),
    "unrounded": (25, {"rounding": "none"}),
    "tight fleet": (30, {"fleet": 1.0}),
    "loads and stops": (35, {"loads": 3, "max_stops": 6}),
    "route length": (45, {"max_length": 330.5, "service_time": 2.25, "capacity": 250}),
    "asymmetric": (45, {"matrix": True, "capacity": 200}),
    "every rule": (
        34,
        {
            "matrix": True,
            "no_road": 0.15,
            "loads": 2,
            "max_stops": 8,
            "max_length": 400,
            "service_time": 3,
            "fleet": 1.3,
        },
    ),
    "no matrix": (DENSE_NODES, {"rounding": "none", "capacity": 100}),
}


# What keeps each method's run short.
BRIEF: dict[str, dict[str, Any]] = {
    "ruin-recreate": {"steps": 20},
    "cluster-rank": {"polish": 20},
    "ga-ls": {"replaced_share": 0.2},
    "tabu-alns": {"population": 1},
}


def case(name: str, seed: int = 0) -> Instance:
    n, traits = CASES[name]
    rules = {"capacity": 45, "rounding": "nearest", **traits}
    rng = np.random.default_rng([seed, n])
    demands = rng.integers(0, 11, (n + 1, rules.pop("loads", 1)))
    demands[0] = 0
    if "fleet" in rules:
        total = demands.sum(axis=0).max()
        rules["vehicles"] = int(np.ceil(total / rules["capacity"]))
        rules["capacity"] = np.ceil(total / rules["vehicles"])
        rules["vehicles"] = int(np.ceil(rules["vehicles"] * rules.pop("fleet")))
    rules["capacity"] = [rules["capacity"]] * demands.shape[1]
    coords = rng.integers(0, rules.pop("grid", 100), (n + 1, 2))
    if rules.pop("matrix", False):
        distances = rng.integers(0, 100, (n + 1, n + 1)).astype(float)
        distances[rng.random(distances.shape) < rules.pop("no_road", 0)] = np.inf
        rules["distances"] = distances
    return Instance(
        name=name, coords=coords, demands=demands if demands.shape[1] > 1 else demands[:, 0], **rules
    )


def with_splits(instance: Instance, times: int = 1) -> Instance:
    """With split deliveries of the first load alone, and `times` the demands and the fleet."""
    return instance.replace(
        split_deliveries=True,
        demands=times * instance.demands.reshape(instance.num_customers + 1, -1)[:, 0],
        capacity=np.ravel(instance.capacity)[0],
        vehicles=instance.vehicles and times * instance.vehicles,
    )


def rough_plans(n: int, population: int, rng: np.random.Generator) -> Any:
    """Rows of every kind: noise, all zeros, and tours cut into few or many routes."""
    plans = np.zeros((population, 2 * n + 3), np.int64)
    for row, plan in enumerate(plans):
        if row % 4 == 0:
            plan[:] = rng.integers(1, n + 1, len(plan)) * (rng.random(len(plan)) < rng.uniform(0.3, 1.0))
        elif row != 3:
            gaps = rng.random(n) < rng.choice([0.0, 0.03, 0.2, 0.9] if n < 200 else [0.2, 0.9])
            plan[np.arange(n) + gaps.cumsum()] = rng.permutation(n) + 1
    return plans


def _outputs(ev: Evaluator, catalogue: Catalogue, rough: Any, seed: int) -> Iterator[tuple[str, Any]]:
    ops, population = ev._operators, len(rough)
    for kind in (np.int16, np.int32, np.int64):
        yield "costs", ops.costs(ev._backend.asarray(rough.astype(kind)))
        yield "evaluate", ev.evaluate(rough.astype(kind))._table
    yield "two_opt", ev.two_opt(rough)
    plans, mended = ev.repair(rough, steps=0, return_mended=True)
    yield from (("repair", plans), ("repair", mended))
    yield "random_genes", (genes := ev.random_genes(catalogue, population, seed=seed))
    yield "decode", (decoded := ev.decode(genes, catalogue))
    yield "repair", (others := ev.repair(decoded, dissolve_singletons=True, steps=0))
    yield from (("encode", ev.encode(rows, catalogue)) for rows in (rough, decoded, others))
    yield "select_ranks", (chosen := ev.select(ev.costs(plans), population, seed=seed))
    yield "crossover", ev.crossover(genes, genes[chosen], seed=seed)
    yield "mutate", ev.mutate(genes, catalogue, 0.5, 0.9, seed=seed)
    yield "relocate", ops.relocate(ev._plans(rough), seed)
    yield "nearest_neighbour", (nearest := ops.nearest_neighbour(population, seed))
    yield from (("split_tours", ev.split(tours)) for tours in (nearest, plans))
    if bool((ev.evaluate(plans).missing + ev.evaluate(others).missing).any()):
        return
    yield "swap_routes", ops.swap_routes(plans, others, seed)
    for times in (1, 6):
        yield from (("split_recreate", array) for array in _split_outputs(ev, times, rough, seed))
    for mending, steps, team in ((True, 5, 2), (True, 40, 1), (False, 3, 16), (False, 40, 1)):
        annealed = ops.anneal(plans, steps, 0.2, seed, mending=mending, team=team)
        yield from (("ruin_recreate", array) for array in annealed)
    yield "merge", ops.merge(plans, annealed.current)
    yield "merge", ops.merge(annealed.current, ops.anneal(annealed.current, 5, 0.5, seed + 1).current)
    pieces, allowances = ops.cut(others, 3, seed)
    yield from (("cut", pieces), ("cut", allowances))
    for team, soft in ((1, False), (3, True)):
        weights = ops.first_weights(len(pieces), soft)
        annealed = ops.anneal(
            pieces, 9 // team, 0.05, seed, allowances=allowances, weights=weights, team=team
        )
        yield from (("ruin_recreate", array) for array in annealed)


def _split_outputs(ev: Evaluator, times: int, rough: Any, seed: int) -> tuple[Any, ...]:
    """From a whole plan, and from rows with absent customers."""
    instance = with_splits(ev.instance, times)
    starts = np.array([savings_row(instance), *(to_row(instance, to_routes(row)) for row in rough[:3])])
    ops = Evaluator(instance, ev.backend)._operators
    return ops.split_recreate(ops.backend.asarray(starts[np.arange(len(rough)) % len(starts)]), 15, 0.2, seed)


def differing_operators(instance: Instance, population: int, seed: int = 0) -> list[str]:
    """The first operator whose result differs, if any: later ones would inherit the difference."""
    n = instance.num_customers
    catalogue = Catalogue.build(instance, 1 << n if 10 < n < 14 else None, seed)  # with rows of thousands
    rough = rough_plans(n, population, np.random.default_rng(seed))
    gpu, cpu = Evaluator(instance, "cuda"), Evaluator(instance, "cpu")
    pairs = zip(_outputs(gpu, catalogue, rough, seed), _outputs(cpu, catalogue, rough, seed), strict=True)
    for (operator, on_gpu), (_, on_cpu) in pairs:
        if on_gpu.dtype != on_cpu.dtype or not np.array_equal(gpu.to_host(on_gpu), on_cpu):
            return [operator]
    return []


def differing_methods(instance: Instance, population: int, seed: int = 0) -> list[str]:
    """The methods whose short seeded runs differ."""

    def run(variant: Instance, method: str, backend: str) -> Any:
        settings = {"population": population, "generations": 4, "seed": seed, **BRIEF.get(method, {})}
        result = solve(variant, method=method, backend=backend, **settings)
        return result.routes, result.quantities, [point.cost for point in result.history]

    return [
        method + " with split deliveries" * variant.split_deliveries
        for variant in (instance, with_splits(instance, 3))
        for method in methods_for(variant.split_deliveries)
        if run(variant, method, "cuda") != run(variant, method, "cpu")
    ]
