"""The rules of a working day in VRPLIB files. Release times and reloads are as PyVRP has them; the rest is our own."""

from typing import Any

import numpy as np

from ...errors import counted
from ...model.instance import Instance
from ...model.shipments import Shipment
from .vrplib_syntax import Document

# The sections that have one number for each node, and their arguments.
NODE_SECTIONS = {
    "RELEASE_TIME": "release_times",
    "SETUP_TIME": "setup_time",
    "PLACE": "places",
    "PRIORITY": "priorities",
}


def shipments_in(file: Document, nodes: list[int], loads: int) -> list[Shipment] | None:
    """Each row has the id of a pickup, that of its delivery, and the load."""
    if "SHIPMENT_SECTION" not in file.sections:
        return None
    row_of, shipments = {node: row for row, node in enumerate(nodes)}, []
    for line in file.sections["SHIPMENT_SECTION"].rows:
        values = file.numbers(line, "the shipment's").tolist()
        if len(values) != 2 + loads:
            expected = f"expected a pickup, a delivery and {counted(loads, 'load')}"
            raise file.fail(line.number, f"{expected}, found {counted(len(values), 'value')}")
        for node in (node for node in values[:2] if node not in row_of):
            raise file.fail(line.number, f"the shipment names node {node:g}, which is not in DEMAND_SECTION")
        shipments.append(Shipment(row_of[values[0]], row_of[values[1]], values[2:]))
    return shipments


def shipment_rows(instance: Instance) -> list[Any]:
    shape = instance.demands[0].size
    return [
        [one.pickup + 1, one.delivery + 1, *np.broadcast_to(one.load, shape)]
        for one in instance.shipments or ()
    ]
