"""Chooses how many decimals of a rich instance's distances, times and money its integers keep.

A cost is a rate times a distance, so it has the decimals of both. Where large sums of money leave too few bits for
those, the distances give up what they can spare, and then the rates. Past that the instance is refused.
"""

from typing import Any, NamedTuple

import numpy as np

from ..decimals import magnitude, power
from ..instance import Instance
from ..metrics import Floats
from ..records.problem import MAX_EDGE, MAX_EDGE_BESIDE_NO_ROAD
from ..records.rule_table import HORIZON, MOST_COST, MOST_MONEY
from ..rule_set import column_of, day_times, latest_end, longest_distance, paces_of
from ..values import number
from .block_packing import geometry_of
from .geometry import Geometry, fewest_digits, finest_digits, from_matrices

SIGNIFICANT, FEWEST_SIGNIFICANT = 6, 4  # digits that a rate or a sum of money keeps, if it has as many
# The longest distance keeps this many digits; more where it stands for a time, since that decides what is feasible.
DISTANCE_DIGITS, TIME_DIGITS = 5, 6


class Measures(NamedTuple):
    geometry: Geometry
    timing: Geometry | None  # of the travel times, if those are given and can bind
    rate_scale: float  # by which costs are finer than distances
    refusal: str | None  # why the operators cannot be trusted with these integers


def prizes_of(instance: Instance) -> Floats:
    required = np.where(np.arange(len(instance.demands)) < instance.depots, 0.0, np.inf)
    if instance.priorities is not None:
        return np.zeros(len(required))
    return required if instance.prizes is None else instance.prizes


def finite(*arrays: Any) -> Floats:
    values = np.concatenate([np.ravel(array) for array in arrays])
    return values[values < np.inf]


def _digits(geometry: Geometry) -> int:
    return int(magnitude(geometry.scale).item())


def _needed_digits(values: Floats, unit: float, significant: int) -> int:
    """The decimals that hold these exactly, or else those that give `unit` so many significant digits."""
    most = significant - 1 - int(magnitude(unit))
    fewest = most - 2 * SIGNIFICANT
    return fewest + int(fewest_digits(values[None] * power(fewest), np.array([most - fewest])).item())


def _of_day_rules(instance: Instance) -> Floats:
    """Their times, but for limits that no route could reach; and a time by which every route is over."""
    types, latest = instance._rules.types, latest_end(instance, instance._rules.types)
    closes = [window[1] for one in types for rest in one.breaks for window in rest._windows]
    windows = () if instance.time_windows is None else instance.time_windows[..., 1]
    limits = finite(column_of(types, "max_driving"), closes, windows)
    return finite(*day_times(instance, types), limits[limits <= latest], np.ceil(latest))


def _times(instance: Instance) -> Floats:
    """What a scale must suit, in units of distance. Times have 64 bits, so mostly their decimals bear on it."""
    rules, pace = instance._rules, instance.speed or 1.0
    counts_service = rules.clock or not rules.has_clock
    times = finite(*(rules.clock or ()), instance.service_time * bool(counts_service)) * pace
    if rules.is_day and rules.clock:
        times = finite(times, _of_day_rules(instance) * pace)
    longest = max(times.max(), instance.service_time.sum() * pace) * paces_of(rules.types)[1]
    return finite(np.round(times % 1, 9), longest // (HORIZON >> 30))


def _most_digits(instance: Instance, longest: float) -> int:
    """Of costs, so that no sum of money overflows, nor the cost of any plan."""
    fixed, rates = (column_of(instance._rules.types, name).max() for name in ("fixed_cost", "distance_cost"))
    prizes = finite(prizes_of(instance))
    largest = max(prizes.max(), fixed, rates * longest, 1e-30)
    total = prizes.sum() + instance.num_customers * (fixed + 2 * rates * longest)
    return int(finest_digits(max(largest, total * MOST_MONEY / (MOST_COST / 2)), MOST_MONEY))


def measures_of(instance: Instance) -> Measures:
    times, rules, longest = _times(instance), instance._rules, longest_distance(instance)
    timing = None
    if instance.durations is not None and rules.clock:
        timing, times = from_matrices(instance.durations[None].copy(), times[None]), np.zeros(1)
    geometry = geometry_of(instance, times[None])
    rates = column_of(rules.types, "distance_cost")
    money = finite(prizes_of(instance), column_of(rules.types, "fixed_cost"))
    least_rate = rates.min(where=rates > 0, initial=np.inf)
    most = _most_digits(instance, longest)
    rate_digits, fewest_rate_digits = (
        _needed_digits(rates, least_rate, digits) if rates.any() else most - _digits(geometry)
        for digits in (SIGNIFICANT, FEWEST_SIGNIFICANT)
    )
    money_unit = max(money.min(where=money > 0, initial=np.inf), least_rate * longest if rates.any() else 0)
    kept = TIME_DIGITS if rules.clock and timing is None else DISTANCE_DIGITS
    fewest = min(_digits(geometry), kept - 1 - int(magnitude(longest)))
    refusal = None
    if most - fewest_rate_digits < fewest or (
        money.any() and most < _needed_digits(money, money_unit, FEWEST_SIGNIFICANT)
    ):
        refusal = _too_large(instance, money, rates, longest)
    elif (digits := max(fewest, most - rate_digits)) < _digits(geometry):
        ceiling = MAX_EDGE_BESIDE_NO_ROAD if np.any(geometry.fields["missing_roads"]) else MAX_EDGE
        geometry = geometry_of(instance, np.append(times, ceiling / 2 / power(digits))[None])
    # Rates and money then take as many more decimals as they need and have room for.
    room, scale = most - _digits(geometry), geometry.scale.item()
    rate_scale = power(fewest_digits(finite(rates, money * scale)[None], np.array([room]))).item()
    return Measures(geometry, timing, rate_scale, refusal or _too_late(instance, timing or geometry))


def _too_large(instance: Instance, money: Floats, rates: Floats, longest: float) -> str:
    return (
        f"{instance.name}: its costs span more digits than the search can keep: prizes and fixed costs of up to "
        f"{number(money.max())}, beside distances of up to {longest:.3g} at {number(rates.min())} to "
        f"{number(rates.max())} for each unit. Use smaller sums; a prize of inf makes a visit required"
    )


def _too_late(instance: Instance, geometry: Geometry) -> str | None:
    """Whether a time is so late that it has left the travel times too few digits."""
    clock = instance._rules.clock
    if clock is None or _times(instance)[-1] * geometry.scale.item() * 10 <= MAX_EDGE_BESIDE_NO_ROAD:
        return None
    travel = finite(instance._travel_time(0, np.arange(len(instance.demands)))) * (instance.speed or 1.0)
    units = travel * geometry.scale.item()
    if units.max() >= 10 ** (TIME_DIGITS - 2) or (units == np.rint(units)).all():
        return None
    return (
        f"{instance.name}: its times span more digits than the search can keep: they reach "
        f"{number(finite(*clock).max())}, and no journey from the depot takes over {travel.max():.3g}. "
        "Count them from the start of the day"
    )
