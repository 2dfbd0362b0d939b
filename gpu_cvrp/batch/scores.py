"""What `Evaluator.evaluate` returns."""

from functools import cached_property

import numpy as np

from ..engine.backends import Array
from ..model import problem as column
from ..model.instance import Instance
from ..model.packing import pack


class Scores:
    """An array for each property, with an entry for each plan, in the instance's own units."""

    def __init__(self, table: Array, instance: Instance) -> None:
        self._table, self._instance, self._packed = table, instance, pack(instance)

    def __len__(self) -> int:
        return len(self._table)

    @cached_property
    def cost(self) -> Array:
        """Distance: integers where every distance is whole. inf for a plan that needs a missing road."""
        cost = self._packed.to_units(self._table[:, column.COST].copy())
        if self._packed.problem.missing_roads:
            cost[self.missing_roads > 0] = np.inf
        return cost

    @cached_property
    def feasible(self) -> Array:
        """Every rule holds and each customer is served once."""
        return self._table[:, column.VIOLATION] == 0

    @property
    def routes(self) -> Array:
        return self._table[:, column.ROUTES]

    @property
    def missing(self) -> Array:
        """Customers not served."""
        return self._table[:, column.MISSING]

    @property
    def duplicates(self) -> Array:
        """Visits after a customer's first."""
        return self._table[:, column.DUPLICATES]

    @property
    def missing_roads(self) -> Array:
        """Edges for which there is no road."""
        return self._table[:, column.NO_ROADS]

    @property
    def excess_load(self) -> Array:
        """Load past capacity, summed over routes: (plans, dimensions) if the demands have two axes."""
        if self._instance.demands.ndim == 1:
            return self._overload(0)
        loads = self._table[:, column.OVERLOAD : column.OVERLOAD + self._instance.demands.shape[1]] * 1.0
        for dim in range(loads.shape[1]):
            loads[:, dim] = self._overload(dim)
        return loads

    @property
    def excess_stops(self) -> Array:
        """Stops past `max_stops`, summed over routes."""
        if self._instance.max_stops is None:
            return self.routes * 0
        return self._table[:, -1] // int(self._packed.load_scales[-1])

    @property
    def excess_length(self) -> Array:
        """Distance plus service time past `max_length`, summed over routes."""
        return self._table[:, column.OVERLENGTH] / self._packed.scale

    @property
    def excess_routes(self) -> Array:
        """Routes past `vehicles`."""
        vehicles = min(self._instance.vehicles or 1 << 31, 1 << 31)
        return (self.routes - vehicles) * (self.routes > vehicles)

    def _overload(self, dim: int) -> Array:
        return self._table[:, column.OVERLOAD + dim] / self._packed.load_scales[dim]
