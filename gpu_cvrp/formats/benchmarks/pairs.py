"""The formats of Li and Lim (2001) and of Sartori and Buriol (2020). Their plans rank by their routes first."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import counted, file_error
from ...model.shipments import Shipment
from ..files import PathLike, quoted
from .classic import Row, rows_of, values_in

COLUMNS = "id, x, y, load, ready time, due time, service time, pickup, delivery"


def _nodes(path: PathLike, rows: list[Row]) -> dict[str, Any]:
    """The last two columns name the other half of a node's shipment."""
    table = np.array([values_in(path, row, COLUMNS) for row in rows])
    shipments = []
    for node, (row, (number, _, _, load, *_, pickup, delivery)) in enumerate(
        zip(rows, table.tolist(), strict=True)
    ):
        if number != node:
            raise file_error(path, row.line, f"expected node {node}, but found {quoted(row.tokens[0])}")
        if node == 0:
            continue
        other = pickup or delivery
        if bool(pickup) == bool(delivery) or other not in range(len(rows)):
            cut = "; is the file cut off?" * (other >= len(rows))
            raise file_error(
                path, row.line, f"node {node} must name one other node as its pickup or its delivery{cut}"
            )
        if (
            table[int(other), -1 if pickup else -2] != node
            or table[int(other), 3] != -load
            or load * (delivery - pickup) < 0
        ):
            cause = f"nodes {node} and {other:g} must name each other, and the delivery must unload the pickup's load"
            raise file_error(path, row.line, cause)
        shipments += [Shipment(node, int(delivery), load)] if delivery else []
    return {
        "coords": table[:, 1:3],
        "demands": np.zeros(len(rows)),
        "time_windows": table[:, 4:6],
        "service_time": table[:, 6],
        "shipments": shipments,
        "fewest_routes": True,
    }


def parse_li_lim(path: PathLike, text: str) -> dict[str, Any]:
    head, *rows = rows_of(text)
    count, capacity, speed = values_in(path, head, "number of vehicles, capacity, speed")
    # Some of the published files give a speed of 0, and mean 1.
    fleet = {"capacity": capacity, "vehicles": int(count), "speed": None if speed in (0, 1) else speed}
    return {"name": Path(path).stem, **fleet, **_nodes(path, rows)}


def parse_sartori(path: PathLike, text: str) -> dict[str, Any]:
    rows = [row for row in rows_of(text) if row.tokens != ["EOF"]]
    starts = {row.tokens[0].upper(): at for at, row in enumerate(rows) if len(row.tokens) == 1}
    keys = {}
    for row in rows[: starts["NODES"]]:
        key, value = (*re.split(r"\s*:\s*", " ".join(row.tokens), maxsplit=1), "")[:2]
        keys[key.upper()] = Row(row.line, value.split())
    for name in (name for name in ("SIZE", "CAPACITY", "EDGES") if name not in keys | starts):
        raise file_error(path, rows[-1].line, f"the file ends without {name}; is it cut off?")
    size = int(values_in(path, keys["SIZE"], "size")[0])
    nodes, edges = rows[starts["NODES"] + 1 : starts["EDGES"]], rows[starts["EDGES"] + 1 :]
    for name, own in (("NODES", nodes), ("EDGES", edges)):
        if len(own) != size or not own:
            cause = f"SIZE is {size}, but {name} has {counted(len(own), 'row')}"
            raise file_error(path, (own or rows)[-1].line, cause)
    arguments = _nodes(path, nodes)
    if "ROUTE-TIME" in keys:
        longest = values_in(path, keys["ROUTE-TIME"], "route time")[0]
        arguments["time_windows"][0, 1] = min(longest, arguments["time_windows"][0, 1])
    return arguments | {
        "name": " ".join(keys["NAME"].tokens) if "NAME" in keys else Path(path).stem,
        "capacity": values_in(path, keys["CAPACITY"], "capacity")[0],
        "metric": "GREAT_CIRCLE",
        "distances": [_times(path, row, size) for row in edges],
    }


def _times(path: PathLike, row: Row, size: int) -> list[float]:
    if len(row.tokens) != size:
        raise file_error(path, row.line, f"expected {size} travel times, but found {len(row.tokens)}")
    if all(token.isascii() and token.isdigit() and len(token) < 10 for token in row.tokens):
        return list(map(float, row.tokens))
    return values_in(path, row, ", ".join(["travel time"] * size))
