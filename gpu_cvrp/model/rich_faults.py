"""Puts into words what the routes of a rich instance violate."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ..errors import counted
from .instance import Instance
from .packing.pack import pack
from .places import in_dimension, label, length_text, load_text, type_name
from .rules import meaning_of
from .timetable import legs, path_of
from .trips import trip


def fleet_faults(instance: Instance, kinds: Sequence[int]) -> Iterator[str]:
    types = instance._rules.types
    for kind, used in sorted(Counter(kinds).items()):
        if (count := types[kind].count) is not None and used > count:
            which = f" of {type_name(instance, kind)}" if len(types) > 1 else ""
            yield f"the plan has {counted(used, 'route')}{which}, but the fleet has {counted(count, 'vehicle')}{which}"


def route_faults(instance: Instance, route: Sequence[int], kind: int) -> Iterator[str]:
    """Each follows the route's name."""
    facts, own, loads = (
        trip(pack(instance), route, kind),
        instance._rules.types[kind],
        instance.demands[0].size,
    )
    if not facts.faults:
        return
    path, edges, dims = (
        path_of(instance, route, kind),
        legs(instance, route, kind),
        pack(instance).problem.dims,
    )
    for dim in np.flatnonzero(facts.past_limits[:loads]).tolist():
        load, capacity = (
            instance.demands.reshape(-1, loads)[list(route), dim].sum(),
            np.ravel(own.capacity)[dim],
        )
        carried, most = (load_text(instance, dim, own) for own in (load, capacity))
        yield f"carries {carried}{in_dimension(instance, dim)}, over the capacity of {most}"
    if facts.past_limits[loads:dims].any():
        yield f"has {len(route)} stops, over the limit of {own.max_stops}"
    for customer in facts.barred:
        yield f"visits {label(instance, customer)}, which {type_name(instance, kind)} may not serve"
    for at in np.flatnonzero(np.isinf(edges)):
        yield f"goes from {label(instance, path[at])} to {label(instance, path[at + 1])}, where there is no road"
    if facts.gaps:  # then it has neither a length nor times
        return
    if facts.past_limits[dims:].any():
        service = 0.0 if instance._rules.has_clock else instance.service_time[list(route)].sum()
        yield (
            f"has length {length_text(instance, edges.sum() + service, 10)}{' with service time' * bool(service)}, "
            f"over the route length limit of {length_text(instance, own.max_length or 0)}"
        )
    for breach in facts.breaches:
        yield from meaning_of(breach.rule, instance).faults(route, kind, breach)
