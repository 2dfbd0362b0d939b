"""Finds the customers that the rules of a day table put out of reach, and says why."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..model.instance import Instance
from ..model.packing.pack import pack
from ..model.places import label, loads_text, moment
from ..model.records import day_table as w
from ..model.rule_set import hours_of, windows_of


def beyond_day_rules(instance: Instance, found: dict[int, str]) -> dict[int, str]:
    """Adds them to those that are `found` already. A shipment is out of reach if one of its stops is."""
    found = dict(_unservable(instance)) | found
    for one in instance.shipments or ():
        for own, other in ((one.pickup, one.delivery), (one.delivery, one.pickup)):
            if other in found:
                found.setdefault(own, f"it shares a shipment with {label(instance, other)}")
    return dict(sorted(found.items()))


def _least_time(instance: Instance, origins: Any, destinations: Any) -> Any:
    """A lower bound. With a matrix or rounded distances, a detour may be quicker than the direct road."""
    is_metric = instance.distances is None and instance.durations is None and instance.rounding == "none"
    fastest = max(one.speed_factor for one in instance._rules.types)
    return instance._travel_time(origins, destinations) / fastest * (1 - 1e-4) if is_metric else 0.0


def _unservable(instance: Instance) -> Iterator[tuple[int, str]]:
    packed, types, nodes = pack(instance), instance._rules.types, np.arange(len(instance.demands))
    stops, (opens, closes) = packed.day.stops[:-1], windows_of(instance).T
    amounts = stops[:, w.STOP_LOADS :].reshape(len(nodes), -1, w.LOAD_WORDS).max(axis=2)
    is_allowed, fits, departure = np.zeros(len(nodes), bool), np.zeros(len(nodes), bool), 0.0
    for kind, vehicle in enumerate(packed.day.vehicles):
        if vehicle[w.VEHICLES]:
            serves = ~packed.table.is_barred(kind, nodes) & ~packed.table.is_barred(kind, stops[:, w.PARTNER])
            is_allowed |= serves
            fits |= serves & (amounts <= vehicle[w.CAPACITIES :][: amounts.shape[1]]).all(axis=1)
            departure = max(departure, hours_of(instance, types[kind : kind + 1])[0, 1])
    for node in np.flatnonzero(~fits & (stops[:, w.ROLE] & w.DROPS_OFF == 0)).tolist():
        load = loads_text(instance, np.max([np.ravel(own[node]) for own in instance._rules.loads], axis=0))
        heavy = f"it has {load} to pick up, more than any vehicle that may serve it carries"
        yield node, heavy if is_allowed[node] else "no vehicle is allowed to serve both stops of its shipment"
    if (releases := instance.release_times) is not None:
        ways = np.min([_least_time(instance, depot, nodes) for depot in range(instance.depots)], axis=0)
        for node in np.flatnonzero((releases + ways > closes) | (releases > departure)).tolist():
            yield (
                node,
                f"its goods are released at {moment(instance, releases[node])}, too late to reach it in time",
            )
    for one in instance.shipments or ():
        arrival = (
            opens[one.pickup]
            + instance.service_time[one.pickup]
            + _least_time(instance, one.pickup, one.delivery)
        )
        if arrival > closes[one.delivery] + 1e-9:
            cause = f"its shipment gets there at {moment(instance, arrival)} at the earliest"
            yield one.delivery, f"{cause}, and its window closes at {moment(instance, closes[one.delivery])}"
