"""Small random instances with the rules of a day table."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from ..model.fleet import Break, VehicleType
from ..model.instance import Instance
from ..model.records.day_table import RELOAD_AT_ZERO
from ..model.shipments import Shipment
from .rich_cases import EVERY_RULE, with_rules

DAY_RULES = (
    *("shipments", "reloads", "releases", "breaks", "several_windows", "speeds"),
    *("time_cost", "driving", "setups", "fewest_routes", "priorities"),
)
# Customers, and the rules.
DAY_CASES: dict[str, tuple[int, Collection[str]]] = {
    "shipments": (30, {"shipments", "windows", "fewest_routes"}),
    "reloads": (26, {"reloads", "releases", "windows", "counts", "priorities", "time_cost"}),
    "every day rule": (28, {*EVERY_RULE, *DAY_RULES} - {"speed", "unrounded", "priorities", "fewest_routes"}),
}


def day_case(name: str, seed: int = 0) -> Instance:
    return with_day_rules(*DAY_CASES[name], np.random.default_rng([seed, len(name)])).replace(name=name)


def with_day_rules(n: int, rules: Collection[str], rng: np.random.Generator) -> Instance:
    """The rules may also be those of `with_rules`. It need not have a feasible plan."""
    instance = with_rules(n, rules, rng)
    nodes, depots = len(instance.demands), instance.depots
    pairs = rng.permutation(instance._customers)[: (n + 1) // 3 * 2].reshape(-1, 2)
    opens = np.sort(rng.integers(0, 480, (nodes, 2)))
    windows = np.stack([opens, opens + rng.integers(20, 90, (nodes, 2))], axis=2)
    windows[:depots] = 0, 620
    if (given := windows[:, 0] if "several_windows" in rules else instance.time_windows) is not None:
        pairs = np.take_along_axis(pairs, np.argsort(given[pairs, 0], kind="stable"), axis=1)
    optional: dict[str, dict[str, Any]] = {
        "shipments": {
            "shipments": [Shipment(a, b, rng.integers(0, 11, instance.demands[0].size)) for a, b in pairs]
        },
        "releases": {"release_times": rng.integers(0, 120, nodes) * (rng.random(nodes) < 0.6)},
        "several_windows": {"time_windows": windows},
        "setups": {"setup_time": rng.integers(0, 15, nodes), "places": rng.integers(0, 3, nodes)},
        "fewest_routes": {"fewest_routes": True},
        "priorities": {"priorities": rng.integers(0, 3, nodes), "prizes": None},
    }
    arguments = {
        name: value for rule, own in optional.items() if rule in rules for name, value in own.items()
    }
    if "shipments" in rules and instance.prizes is not None and "priorities" not in rules:
        arguments["prizes"] = prizes = instance.prizes.copy()
        prizes[pairs[:, 1]] = prizes[pairs[:, 0]]
    fleet = [_with_rules(one, kind, rules, rng) for kind, one in enumerate(instance.fleet or ())]
    return instance.replace(fleet=fleet, **arguments)


def _with_rules(one: VehicleType, kind: int, rules: Collection[str], rng: np.random.Generator) -> VehicleType:
    lunch, lightest = (
        int(rng.integers(60, 260)),
        np.multiply(one.capacity, 0.6) if rng.random() < 0.4 else None,
    )
    breaks = [
        Break(25, (lunch, lunch + 60), max_load=lightest),
        Break(10, [(lunch + 40, lunch + 70), (400, 450)]),
    ]
    reloading = {"reloads": (math.inf, 1, 0)[kind], "reload_time": (None, 9)[int(rng.integers(2))]}
    optional: dict[str, dict[str, Any]] = {
        "reloads": {**reloading, "capacity": np.ceil(np.multiply(one.capacity, 0.6)) + 4},
        "breaks": {"breaks": breaks[: (2, 1, 0)[kind]]},
        "speeds": {"speed_factor": (0.8, 1.25, 1)[kind]},
        "time_cost": {"time_cost": 0.5 + kind / 4},
        "driving": {"driving_cost": 0.25, "max_driving": int(rng.integers(150, 260))},
    }
    return replace(
        one, **{name: value for rule, own in optional.items() if rule in rules for name, value in own.items()}
    )


def with_reloads(rows: Any, instance: Instance, rng: np.random.Generator) -> Any:
    """Rough rows in which reloads at any depot take the place of some separators and stops."""
    depots = rng.integers(0, instance.depots, rows.shape)
    is_between = (np.roll(rows, 1, axis=1) > 0) & (np.roll(rows, -1, axis=1) > 0)
    is_chosen = is_between & (rng.random(rows.shape) < np.where(rows > 0, 0.1, 0.5))
    is_chosen[:, [0, -1]] = False
    return np.where(is_chosen, np.where(depots, depots, RELOAD_AT_ZERO), rows)
