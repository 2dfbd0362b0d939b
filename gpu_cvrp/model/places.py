"""An instance's nodes, vehicles and times as people see them."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .instance import Instance
from .metrics import Floats, decimal_degrees
from .values import number


def node_id(instance: Instance, node: int) -> str:
    return str(node) if instance.ids is None else instance.ids[node]


def label(instance: Instance, customer: int) -> str:
    """A customer or a depot as messages name it."""
    name = node_id(instance, customer)
    if customer < instance.depots:
        return "the depot" if instance.depots == 1 else f"depot {name}"
    number = instance._numbers[customer] if instance._numbers else customer
    return f"customer {number}" + (f" (id {name})" if name != str(number) else "")


def type_name(instance: Instance, kind: int) -> str:
    if instance.fleet is None and instance.depots > 1:
        return f"vehicle of {label(instance, kind)}"
    return name_among([one.name for one in instance._rules.types], kind)


def name_among(names: Sequence[str | None], kind: int) -> str:
    """A type's name, with its place in the fleet where the name alone does not tell it from the others."""
    name = names[kind]
    return f"type {kind}" if not name else name if names.count(name) == 1 else f"{name} (type {kind})"


def vehicle(instance: Instance, kind: int) -> str:
    return "a vehicle" if len(instance._rules.types) == 1 else type_name(instance, kind)


def _load_unit(instance: Instance, dim: int) -> str:
    """From the load's name: "Weight (kg)" gives "kg", and "Pallets" gives "(Pallets)"."""
    name = instance.load_names[dim] if instance.load_names else ""
    unit = re.search(r"[(\[]([^()\[\]]{1,10})[)\]]$", name)
    is_telling = unit and sum(own.endswith(unit[0]) for own in instance.load_names or ()) == 1
    return unit[1] if unit and is_telling else f"({name})" if name.lower() not in ("", "demand") else ""


def load_text(instance: Instance, dim: int, amount: float) -> str:
    """An amount of load in a message."""
    return f"{number(amount)} {_load_unit(instance, dim)}".rstrip()


def loads_text(instance: Instance, amounts: ArrayLike) -> str:
    return ", ".join(
        load_text(instance, dim, amount) for dim, amount in enumerate(np.ravel(amounts).tolist())
    )


def in_dimension(instance: Instance, dim: int) -> str:
    """What tells one load from another in a message, where their units do not."""
    return (
        f" in load dimension {dim + 1}"
        if instance.demands[0].size > 1 and not _load_unit(instance, dim)
        else ""
    )


def length_text(instance: Instance, length: float, digits: int = 12) -> str:
    return f"{length:.{digits}g} {instance.distance_unit or ''}".rstrip()


def names_vehicles(instance: Instance) -> bool:
    """Whether a route's vehicle says more than its depot does."""
    return instance.fleet is not None and (len(instance.fleet) > 1 or instance.fleet[0].name is not None)


def moment(instance: Instance, time: float) -> str:
    if not instance.clock_times:
        return f"{time:.3f}".rstrip("0").rstrip(".")
    hours, minutes = divmod(round(time), 60)
    return f"{hours:02}:{minutes:02}"


def span(instance: Instance, time: float) -> str:
    """A length of time."""
    text = f"{time:.2f}".rstrip("0").rstrip(".") if time >= 1 else f"{time:.2g}"
    return text + " min" * instance.clock_times


def behind(instance: Instance, time: float, due: float) -> str:
    """For a message that goes on to name what was due."""
    return f"at {moment(instance, time)}, {span(instance, time - due)} after"


def map_points(instance: Instance) -> Floats:
    """(x, y) or (longitude, latitude) in decimal degrees."""
    assert instance.coords is not None
    if instance.metric == "GEO":
        return decimal_degrees(instance.coords)[:, ::-1]
    return instance.coords[:, ::-1] if instance.metric == "GREAT_CIRCLE" else instance.coords[:, :2]


def is_geographic(instance: Instance) -> bool:
    return instance.metric in ("GEO", "GREAT_CIRCLE")


def drawn_points(instance: Instance) -> Floats:
    """As `map_points`, but longitudes run on across the date line."""
    points = map_points(instance).copy()
    if is_geographic(instance):
        east = np.sort(points[:, 0] % 360)
        first = east[(np.diff(east, append=east[0] + 360).argmax() + 1) % len(east)]
        points[:, 0] += 360 * np.ceil((first - 360 * (first > 180) - points[:, 0]) / 360 - 1e-9)
    return points
