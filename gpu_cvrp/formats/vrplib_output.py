"""Writes instances as VRPLIB files."""

from typing import Any

import numpy as np

from ..model.instance import Instance
from .files import PathLike, write_text


def write_instance(path: PathLike, instance: Instance) -> None:
    """Write a VRPLIB file. Nodes are numbered from 1, the depot first."""

    def text(values: Any) -> str:
        return " ".join(repr(value).removesuffix(".0") for value in np.atleast_1d(values).tolist())

    def section(name: str, rows: Any) -> list[str]:
        return [f"{name}_SECTION", *(f"{node} {text(row)}" for node, row in enumerate(rows, 1))]

    nodes = np.arange(instance.num_customers + 1)
    kind = instance.metric
    if instance.distances is not None or (instance.rounding == "nearest") == (kind == "GREAT_CIRCLE"):
        kind = "EXACT_2D" if instance.distances is None and kind == "EUC_2D" else "EXPLICIT"
    service = np.unique(instance.service_time[1:])
    header = {
        "NAME": " ".join(instance.name.split()),
        "TYPE": "SDVRP" if instance.split_deliveries else "CVRP",
        "DIMENSION": len(nodes),
        "EDGE_WEIGHT_TYPE": kind,
        "EDGE_WEIGHT_FORMAT": "FULL_MATRIX" if kind == "EXPLICIT" else None,
        "CAPACITY": text(instance.capacity),
        "VEHICLES": instance.vehicles,
        "MAX_STOPS": instance.max_stops,
        "DISTANCE": None if instance.max_length is None else text(instance.max_length),
        "SERVICE_TIME": text(service) if len(service) == 1 and service[0] else None,
    }
    lines = [f"{key} : {value}" for key, value in header.items() if value is not None]
    if kind == "EXPLICIT":
        lines += ["EDGE_WEIGHT_SECTION", *(text(instance.distance(node, nodes)) for node in nodes)]
    if instance.coords is not None:
        lines += section("NODE_COORD", instance.coords)
    lines += section("DEMAND", instance.demands)
    if len(service) > 1:
        lines += section("SERVICE_TIME", instance.service_time)
    write_text(path, "\n".join([*lines, "DEPOT_SECTION", "1", "-1", "EOF", ""]))
