"""Small random instances with time, fleets, depots and prizes, and rough rows for them."""

from collections.abc import Collection
from typing import Any

import numpy as np

from ..model.fleet import VehicleType
from ..model.instance import Instance

RULES = (
    *("windows", "speed", "durations", "shifts", "max_duration"),
    *("types", "costs", "counts", "depots", "open", "bars", "prizes"),
    *("loads", "max_stops", "max_length", "matrix", "no_road", "unrounded"),
    *("pickups", "deliveries_first", "must_deliver"),
)
# These change only the numbers in the table of rules, so the kernels' stored samples need not have them.
TABLE_RULES = "end_depots", "loading"
EVERY_RULE = *RULES, *TABLE_RULES
# Customers, and the rules.
RICH_CASES: dict[str, tuple[int, Collection[str]]] = {
    "windows": (40, {"windows", "counts"}),
    "mixed fleet": (45, {"types", "costs", "counts", "max_length"}),
    "prizes": (36, {"prizes", "depots", "speed", "open", "unrounded"}),
    "every rich rule": (34, {*RULES} - {"speed", "unrounded"}),
    "pickups": (38, {"pickups", "loads", "types"}),
    "one rich customer": (1, {"windows", "types"}),
}


def rich_case(name: str, seed: int = 0) -> Instance:
    return with_rules(*RICH_CASES[name], np.random.default_rng([seed, len(name)])).replace(name=name)


def long_rich_routes() -> Instance:
    """They have more stops than a warp has lanes."""
    rng = np.random.default_rng(0)
    opens = np.r_[0, rng.integers(0, 2000, 150)]
    return Instance(
        coords=rng.integers(0, 60, (151, 2)),
        demands=np.r_[0, np.ones(150)],
        fleet=[VehicleType(75, fixed_cost=500, max_duration=4000)],
        time_windows=np.c_[opens, np.r_[5000, opens[1:] + 1500]],
        rounding="nearest",
    )


def with_rules(n: int, rules: Collection[str], rng: np.random.Generator) -> Instance:
    """It need not have a feasible plan."""
    depots, loads = 1 + ("depots" in rules or "end_depots" in rules), 1 + ("loads" in rules)
    nodes = n + depots
    demands, opens = rng.integers(0, 11, (nodes, loads)), rng.integers(0, 300, nodes)
    windows, service = (
        np.column_stack([opens, opens + rng.integers(80, 260, nodes)]),
        rng.integers(0, 12, nodes),
    )
    demands[:depots], windows[:depots], service[:depots] = 0, (0, 620), 0
    matrices = rng.integers(1, 70, (2, nodes, nodes)).astype(float)
    matrices[0, depots:, depots:][rng.random((n, n)) < 0.15 * ("no_road" in rules)] = np.inf
    optional: dict[str, tuple[str, Any]] = {
        "windows": ("time_windows", windows),
        "speed": ("speed", None if "durations" in rules else 1.25),
        "durations": ("durations", matrices[1]),
        "matrix": ("distances", matrices[0]),
        "no_road": ("distances", matrices[0]),
        "prizes": ("prizes", np.where(rng.random(nodes) < 0.3, np.inf, rng.integers(0, 60, nodes))),
    }
    kinds = max(depots, 3 if "types" in rules else 1)
    instance = Instance(
        coords=rng.integers(0, 60, (nodes, 2)),
        demands=demands if loads > 1 else demands[:, 0],
        depots=depots,
        service_time=service,
        rounding="none" if "unrounded" in rules else "nearest",
        fleet=[_vehicle(kind, kinds, range(depots, nodes), loads, rules, rng) for kind in range(kinds)],
        **dict(argument for rule, argument in optional.items() if rule in rules),
    )
    if "loading" in rules and instance._rules.has_clock:
        instance = instance.replace(service_time=np.r_[[25, 10][:depots], service[depots:]])
    if "pickups" not in rules:
        return instance
    # Where deliveries come first, most customers have either those or pickups.
    is_ordered, share = "deliveries_first" in rules, rng.random((nodes, 1))
    pickups = (
        rng.integers(0, 11, demands.shape)
        * (np.arange(nodes) >= depots)[:, None]
        * (share < 0.4 + 0.6 * (not is_ordered))
    )
    return instance.replace(
        demands=(demands * (share > 0.3 * is_ordered)).reshape(instance.demands.shape),
        pickups=pickups.reshape(instance.demands.shape),
        deliveries_first=is_ordered,
        must_deliver=is_ordered and "must_deliver" in rules,
    )


def _vehicle(
    kind: int, kinds: int, customers: range, loads: int, rules: Collection[str], rng: np.random.Generator
) -> VehicleType:
    n = len(customers)
    optional: dict[str, dict[str, Any]] = {
        "counts": {"count": 1 + n // (6 * kinds)},
        "costs": {"fixed_cost": int(rng.integers(0, 50)), "distance_cost": 1 + kind / 4},
        "shifts": {"shift": (30 * kind, 520 + 40 * kind)},
        "max_duration": {"max_duration": int(rng.integers(180, 400))},
        "max_length": {"max_length": int(rng.integers(170, 260))},
        "max_stops": {"max_stops": min(n, 6) // 2 + 1 + 2 * kind},
        "open": {"returns": kind % 2 == 1},
        "bars": {"serves": [node for node in customers if node % kinds == kind or rng.random() < 0.6]},
    }
    fields = {name: value for rule, own in optional.items() if rule in rules for name, value in own.items()}
    if "end_depots" in rules and fields.get("returns", True):
        fields["end_depot"] = int(kind == 0)
    return VehicleType(
        [min(36, 8 + 2 * n) + min(8, n) * kind] * loads, depot=kind % customers.start, **fields
    )


def with_vehicles(rows: Any, instance: Instance, rng: np.random.Generator) -> Any:
    """Rough rows in this instance's numbers, with a random type for each route."""
    return np.where(
        rows > 0, rows + instance.depots - 1, -rng.integers(0, len(instance._rules.types), rows.shape)
    )
