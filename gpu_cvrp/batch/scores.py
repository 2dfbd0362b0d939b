"""What `Evaluator.evaluate` returns."""

from functools import cached_property

import numpy as np

from ..engine.backends import Array
from ..model import problem as column
from ..model.instance import Instance
from .units import Units, along, units_of


class Scores:
    """An array for each property, with an entry for each plan, in the instance's own units."""

    def __init__(self, table: Array, instance: Instance | Units) -> None:
        self._table, self._units = table, instance if isinstance(instance, Units) else units_of(instance)

    def __len__(self) -> int:
        return len(self._table)

    @cached_property
    def cost(self) -> Array:
        """Distance: integers where every distance is whole. inf for a plan that needs a missing road."""
        cost = self._units.cost(self._table[..., column.COST].copy())
        if self._units.missing_roads:
            cost[self.missing_roads > 0] = np.inf
        return cost

    @cached_property
    def feasible(self) -> Array:
        """Every rule holds and each customer is served once."""
        return self._table[..., column.VIOLATION] == 0

    @property
    def routes(self) -> Array:
        return self._table[..., column.ROUTES]

    @property
    def missing(self) -> Array:
        """Customers not served."""
        return self._table[..., column.MISSING]

    @property
    def duplicates(self) -> Array:
        """Visits after a customer's first."""
        return self._table[..., column.DUPLICATES]

    @property
    def missing_roads(self) -> Array:
        """Edges for which there is no road."""
        return self._table[..., column.NO_ROADS]

    @property
    def excess_load(self) -> Array:
        """Load past capacity, summed over routes. It has a last axis of dimensions if the demands have one."""
        scales = self._units.load_scales
        loads = self._table[..., column.OVERLOAD : column.OVERLOAD + len(scales)] * 1.0
        for dim, scale in enumerate(scales):
            loads[..., dim] = loads[..., dim] / along(scale, self.routes)
        return loads if self._units.has_load_axis else loads[..., 0]

    @property
    def excess_stops(self) -> Array:
        """Stops past `max_stops`, summed over routes."""
        scales = enumerate(self._units.stop_scales, column.OVERLOAD)
        return sum(self._table[..., at] // along(scale, self.routes) for at, scale in scales)

    @property
    def excess_length(self) -> Array:
        """Distance plus service time past `max_length`, summed over routes."""
        return self._table[..., column.OVERLENGTH] / along(self._units.scale, self.routes)

    @property
    def excess_routes(self) -> Array:
        """Routes past `vehicles`."""
        vehicles = along(self._units.vehicles, self.routes)
        return (self.routes - vehicles) * (self.routes > vehicles)
