"""What `Evaluator.evaluate` and `Evaluator.route_scores` return."""

from functools import cached_property

import numpy as np

from ..engine.backends import Array
from ..model.instance import Instance
from ..model.records import problem as column
from ..model.records import rule_table as t
from .units import Units, along, units_of


class Scores:
    """An array for each property, with an entry for each plan, in the instance's own units."""

    def __init__(self, table: Array, instance: Instance | Units) -> None:
        self._table, self._units = table, instance if isinstance(instance, Units) else units_of(instance)

    def __len__(self) -> int:
        return len(self._table)

    @cached_property
    def cost(self) -> Array:
        """Distance, or the vehicles' costs and the lost prizes; inf for a plan that needs a missing road.

        Integers where all those are whole.
        """
        cost = self._units.cost(self._table[..., column.COST].copy())
        if self._units.missing_roads:
            cost[self.missing_roads > 0] = np.inf
        return cost

    @cached_property
    def feasible(self) -> Array:
        """Every rule holds and each required customer is served once."""
        return self._table[..., column.VIOLATION] == 0

    @property
    def routes(self) -> Array:
        return self._table[..., column.ROUTES]

    @property
    def missing(self) -> Array:
        """Required customers that are not served."""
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
        """The highest load past capacity, summed over routes. It has a last axis if the demands have one."""
        return self._units.loads(self._table[..., column.OVERLOAD :])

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
        """Routes past `vehicles`, or past the count of their type."""
        vehicles = along(self._units.vehicles, self.routes)
        return (self.routes - vehicles) * (self.routes > vehicles) + self._rich(t.EXCESS_ROUTES)

    @property
    def distance(self) -> Array:
        if not self._units.is_rich:
            return self.cost
        distance = self._rich(t.DISTANCE) / along(self._units.scale, self.routes)
        distance[self.missing_roads > 0] = np.inf
        return distance

    @property
    def unserved(self) -> Array:
        """Optional customers that are left out."""
        return self._rich(t.LEFT_OUT)

    @property
    def lateness(self) -> Array:
        """Time past the end of a window or a shift, summed over stops and routes. A delay carries on."""
        return self._rich(t.COLUMNS["lateness"]) / along(self._units.time_scale, self.routes)

    @property
    def excess_duration(self) -> Array:
        """Time past `max_duration` or `max_driving`, summed over routes."""
        return self._rich(t.COLUMNS["excess_duration"]) / along(self._units.time_scale, self.routes)

    @property
    def barred(self) -> Array:
        """Visits by a vehicle that may not serve the customer, and reloads that it may not make."""
        return self._rich(t.BARRED)

    @property
    def misordered(self) -> Array:
        """Stops of shipments that lack their other half or come in the wrong order.

        Where deliveries come first, also those that follow a pickup, and routes that must deliver and do not.
        """
        return self._rich(t.COLUMNS["misordered"])

    def _rich(self, at: int) -> Array:
        return self._table[..., at] if self._units.is_rich else 0 * self.routes


class RouteScores:
    """An array for each property, with an entry for each route of each plan. Those past a plan's last route are 0."""

    def __init__(self, table: Array, units: Units) -> None:
        self._table, self._units = table, units

    @property
    def stops(self) -> Array:
        return self._table[..., column.ROUTE_STOPS]

    @property
    def cost(self) -> Array:
        """Its distance, or its vehicle's cost; inf if it needs a missing road."""
        cost = self._units.cost(self._table[..., column.ROUTE_COST].copy())
        if self._units.missing_roads:
            cost[self._table[..., column.ROUTE_COST] < 0] = np.inf
        return cost

    @property
    def load(self) -> Array:
        """The sum of its demands, with which it leaves the depot. It has a last axis if the demands have one."""
        return self._units.loads(self._table[..., column.ROUTE_LOADS :])

    @property
    def lateness(self) -> Array:
        """As in Scores."""
        return self._table[..., column.ROUTE_LATENESS] / along(self._units.time_scale, self.stops)
