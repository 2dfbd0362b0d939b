"""Instances from files of any kind that the package reads."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .. import instances
from ..errors import InputError, file_error, warn
from ..model.instance import Instance
from .columns import Mapped
from .customers import Depot, parse_customers
from .dimacs import is_dimacs, parse_dimacs
from .files import PathLike, read_text
from .table import SUFFIXES
from .vrplib import parse_vrplib


def shipped_instances() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(instances.__file__).parent.glob("*.vrp"))}


def read_instance(
    path: PathLike,
    rounding: str | None = None,
    *,
    capacity: Any = None,
    vehicles: int | None = None,
    max_stops: int | None = None,
    max_length: float | None = None,
    service_time: float | None = None,
    split_deliveries: bool | None = None,
    columns: Mapped | None = None,
    depot: Depot | None = None,
    matrix: PathLike | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Instance:
    """Read a VRPLIB or DIMACS file, a CSV or Excel customer list, or a shipped instance by name.

    Rules that are given replace the file's. Distances from VRPLIB and DIMACS coordinates are rounded by
    default, and all others are not. `columns`, `depot`, `matrix`, `decimal` and `sheet` are for lists.
    """
    path = _located(path)
    for_lists = {
        "columns": columns or None,
        "depot": depot,
        "matrix": matrix,
        "decimal": decimal,
        "sheet": sheet,
    }
    if path.suffix.lower() == ".npz":
        raise file_error(path, None, "holds a batch: solve and evaluate take one, and read_batch in Python")
    if path.suffix.lower() in (".xls", ".ods", ".numbers"):
        raise file_error(path, None, "this kind of spreadsheet is not supported: save it as .xlsx or .csv")
    if path.suffix.lower() in SUFFIXES:
        arguments = parse_customers(path, capacity, columns, depot, matrix, encoding, decimal, sheet)
        capacity = None
    else:
        for name in (name for name, value in for_lists.items() if value is not None):
            raise file_error(path, None, f"{name} applies to CSV and Excel customer lists only")
        if isinstance(capacity, Mapping):
            raise file_error(path, None, "its loads have no names: give the capacity as plain numbers")
        text = read_text(path, encoding)[0]
        arguments = (
            parse_dimacs(path, text) if is_dimacs(text) else parse_vrplib(path, text, capacity is None)
        )
        if is_dimacs(text) and split_deliveries is None:
            warn(
                f"{path} is in the split-delivery format, but deliveries are split only with --split-deliveries"
            )
    given = {
        "rounding": rounding,
        "capacity": capacity,
        "vehicles": vehicles,
        "max_stops": max_stops,
        "max_length": max_length,
        "service_time": service_time,
        "split_deliveries": split_deliveries,
    }
    try:
        return Instance(
            **{**arguments, **{name: value for name, value in given.items() if value is not None}}
        )
    except InputError as error:
        raise file_error(path, None, str(error)) from None


def _located(path: PathLike) -> Path:
    shipped = shipped_instances().get(str(path).removesuffix(".vrp"))
    if shipped and not os.path.isfile(path):
        return shipped
    if not os.path.exists(path):
        raise file_error(
            path, None, f"no such file; the shipped instances are {', '.join(shipped_instances())}"
        )
    return Path(path)
