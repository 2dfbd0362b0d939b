"""An instance as integers, which is what makes every back end agree bit for bit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError
from ..metrics import round_half_up
from ..sphere import arcs
from .day_table import DayTable, day_table_of
from .problem import Problem
from .rule_table import RuleTable, table_of

Ints = NDArray[np.int64]


def points_of(p: Problem) -> Any:
    """(nodes, axes) of a Problem that has no matrix."""
    return p.xy.reshape(p.n + 1, -1)


def distance(p: Problem, origins: ArrayLike, destinations: ArrayLike) -> Ints:
    a, b = np.asarray(origins), np.asarray(destinations)
    if p.dense:
        return p.matrix.reshape(p.n + 1, -1)[a, b].astype(np.int64)
    sides = [axis[a] - axis[b] for axis in points_of(p).T]
    norm = arcs(*sides) if p.curved else np.sqrt(sides[0] ** 2 + sides[1] ** 2)
    return round_half_up(norm * p.xy_scale).astype(np.int64) * p.xy_step


@dataclass(frozen=True, eq=False)
class Packed:
    problem: Problem
    scale: float  # integer distance units in one of the instance's; a power of ten
    whole_costs: bool  # every cost is a whole number in the instance's units
    load_scales: tuple[float, ...]  # the same for each dimension of `problem.demand`
    vehicles: int | None  # as the instance states them, for split deliveries
    max_stops: int | None
    cost_scale: float  # likewise for costs, and
    time_scale: float  # for times; both equal `scale` unless the instance is rich
    refusal: str | None = None  # why its costs or times are too coarse for the operators
    toll: int = 0  # if plans rank by more than their cost, what comes before that counts in multiples of this

    @property
    def demand(self) -> Ints:
        """(dims, nodes)"""
        return self.problem.demand.reshape(self.problem.dims, -1)

    def distance(self, origins: ArrayLike, destinations: ArrayLike) -> Ints:
        """Integer distances as the operators see them. The arguments broadcast."""
        return distance(self.problem, origins, destinations)

    def to_units(self, costs: Any) -> Any:
        """Integer costs or ranks, on any device, as costs in the instance's own units."""
        costs = costs % self.toll if self.toll else costs
        if self.whole_costs:
            return costs if self.cost_scale == 1 else costs // int(self.cost_scale)
        return costs / self.cost_scale

    @cached_property
    def table(self) -> RuleTable:
        """Of a rich instance."""
        return table_of(self.problem)

    @cached_property
    def day(self) -> DayTable:
        """Of one that has a day table."""
        return day_table_of(self.problem)

    def trusted(self) -> "Packed":
        """Itself, for the operators."""
        if self.refusal:
            raise InputError(self.refusal)
        return self


class Stack(NamedTuple):
    """Packed instances side by side. The fields from `scale` on are Packed's, for each, and on the host."""

    widest: Problem  # as in Stacked
    members: Any  # on the device, as are
    arrays: list[Any]  # those that the members point into
    alone: dict[int, Packed]  # the members that the host packed, by their positions
    fleets: Ints
    scale: Any
    whole_costs: Any
    load_scales: Any
    cost_scale: Any
    time_scale: Any
