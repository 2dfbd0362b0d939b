"""Goods that are picked up at customers and carried back to the depot."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..places import in_dimension, label, load_text, loads_text
from ..records.problem import STRAIN_BITS
from ..records.rule_table import Copy
from ..segments import pickups
from .meaning import Breach, Meaning, Scales


class PeakLoad(Meaning):
    keeps_direction = False

    def copies(self, scales: Scales) -> list[Copy]:
        if "pickups" not in self.instance._rules.binding:
            return []
        empty = np.zeros((len(scales.capacities), 3), np.int64)
        return [
            Copy(
                pickups.PeakLoad,
                np.column_stack([*own, own.max(axis=0)]),
                empty,
                empty,
                capacities,
                STRAIN_BITS,
            )
            for own, capacities in zip(np.moveaxis(scales.loads, 2, 0), scales.capacities.T, strict=True)
        ]

    def faults(self, route: Sequence[int], kind: int, breach: Breach) -> Iterator[str]:
        instance = self.instance
        delivered, collected = (
            own.reshape(len(own), -1)[list(route), breach.dim] for own in instance._rules.loads
        )
        loads = delivered.sum() + np.cumsum(collected - delivered)
        capacity = np.ravel(instance._rules.types[kind].capacity)[breach.dim]
        yield (
            f"carries {load_text(instance, breach.dim, loads.max())}{in_dimension(instance, breach.dim)} "
            f"after the pickup at "
            f"{label(instance, route[int(loads.argmax())])}, "
            f"over the capacity of {load_text(instance, breach.dim, capacity)}"
        )

    def obstacle(self, node: int, kind: int, breach: Breach, time_scale: float) -> str | None:
        amounts = loads_text(self.instance, self.instance._rules.loads[1][node])
        return f"it has {amounts} to pick up, more than any vehicle that may serve it carries"


class DeliveriesFirst(Meaning):
    def copies(self, scales: Scales) -> list[Copy]:
        if "deliveries first" not in self.instance._rules.binding:
            return []
        stops = np.column_stack([own.reshape(len(own), -1).any(axis=1) for own in self.instance._rules.loads])
        empty = np.zeros((len(scales.capacities), 2), np.int64)
        return [
            Copy(
                pickups.DeliveriesFirst, stops * 1, empty, empty, empty[:, 0] + self.instance.must_deliver, 0
            )
        ]

    def faults(self, route: Sequence[int], kind: int, breach: Breach) -> Iterator[str]:
        first = label(
            self.instance, next(stop for stop in route if self.instance._rules.loads[1][stop].any())
        )
        for at in np.flatnonzero(breach.clashes).tolist():
            late = label(self.instance, route[at - 1])
            yield f"delivers to {late} after the pickup at {first}, but deliveries come first"
        if breach.excess:
            yield f"picks up at {first} and delivers nothing, but every route must deliver"
