"""The least time or the least distance, in place of the least cost."""

from dataclasses import replace

import numpy as np

from ...model.instance import Instance
from ...model.packing.scales import prizes_of
from ...model.rule_set import longest_distance, longest_travel
from ...model.solution import Solution

TIE_BREAK = 1e-3  # when time is minimised, a road's distance counts about this share of its driving time


def is_the_cost(instance: Instance, objective: str) -> bool:
    return objective == "distance" and not instance._rules.has_vehicle_costs


def minimising(instance: Instance, objective: str) -> Instance:
    """With vehicles that cost nothing else."""
    rates = {"fixed_cost": 0.0, "distance_cost": 1.0, "time_cost": 0.0, "driving_cost": 0.0}
    if objective == "time":
        share = TIE_BREAK * longest_travel(instance) / (longest_distance(instance) or 1.0)
        rates |= {"distance_cost": float(f"{share:.0e}"), "time_cost": 1.0}
    return instance.replace(fleet=[replace(one, **rates) for one in instance._rules.types])  # type: ignore[arg-type]


def serving_the_same(instance: Instance, plan: Solution, prize: float | None = None) -> Instance:
    """In which all whom a plan serves are required. The others keep their prizes, or have this one."""
    if instance.prizes is None and instance.priorities is None:
        return instance
    is_out = np.isin(np.arange(len(instance.demands)), plan.unserved)
    prizes = np.where(is_out, prizes_of(instance) if prize is None else prize, np.inf)
    return instance.replace(prizes=prizes, priorities=None)
