"""Small random instances with every kind of rule, and rough rows for them."""

from typing import Any

import numpy as np

from ..batch.batch import Batch
from ..model.instance import Instance
from ..model.records.problem import DENSE_NODES
from .rich_cases import RICH_CASES, rich_case, with_vehicles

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


def around_the_globe(seed: int = 0) -> Instance:
    """Too large for a matrix: a town on the date line, another at the pole, and places all over."""
    rng, nodes = np.random.default_rng(seed), DENSE_NODES + 1
    centres, spreads = np.array([[-17, 180], [89, 0], [0, 0]]), np.array([[1, 1], [1, 180], [90, 180]])
    kinds = np.arange(nodes) * 21 // nodes // 10
    coords = centres[kinds] + spreads[kinds] * rng.uniform(-1, 1, (nodes, 2))
    coords[:, 1] = (coords[:, 1] + 180) % 360 - 180
    demands = rng.integers(1, 11, nodes) * (np.arange(nodes) > 0)
    return Instance(
        name="around the globe", coords=coords, metric="GREAT_CIRCLE", demands=demands, capacity=100
    )


def with_splits(instance: Instance, times: int = 1) -> Instance:
    """With split deliveries of the first load alone, and `times` the demands and the fleet."""
    return instance.replace(
        split_deliveries=True,
        demands=times * instance.demands.reshape(instance.num_customers + 1, -1)[:, 0],
        capacity=np.ravel(instance.capacity)[0],
        vehicles=instance.vehicles and times * instance.vehicles,
    )


def batches() -> dict[str, Batch]:
    """One of each kind that is compiled for itself: with every rule, rich, plain coordinates, plain matrices."""
    plain = [case("plain"), case("ties"), case("plain", 1), case("tight fleet"), case("one customer")]
    nodes = [np.arange(one.num_customers + 1) for one in plain]
    return {
        "batch with every rule": Batch.of(case(name) for name, (n, _) in CASES.items() if n < 50),
        "batch of rich instances": Batch.of(map(rich_case, RICH_CASES)),
        "batch of coordinates": Batch.of(plain),
        "batch of matrices": Batch.of(
            one.replace(distances=one.distance(every[:, None], every))
            for one, every in zip(plain, nodes, strict=True)
        ),
    }


def rough_batch_plans(batch: Batch, population: int, rng: np.random.Generator) -> Any:
    plans = np.zeros((len(batch), population, 2 * batch.num_customers.max() + 3), np.int64)
    for index, (own, n) in enumerate(zip(plans, batch.num_customers.tolist(), strict=True)):
        own[:, : 2 * n + 3] = rough_plans(n, population, rng) if n else 0
        own[:] = with_vehicles(own, batch[index], rng) if batch[index]._rules.is_rich else own
    return plans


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
