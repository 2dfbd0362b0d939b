"""Batches from a folder of instance files, or from an .npz of arrays."""

import os
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

from ..batch.batch import Batch
from ..batch.named_arrays import NamedArrays
from ..errors import InputError, file_error, warn
from ..model.instance import Instance
from .archive import read_arrays
from .days import files_in, is_plan
from .files import PathLike
from .instances import read_instance
from .lists.companions import companion_files
from .recognise import BENCHMARK_FILES, TABLES, binary_format

RULES = ("capacity", "vehicles", "max_stops", "max_length", "service_time")


def is_batch(path: PathLike) -> bool:
    return os.path.isdir(path) or Path(path).suffix.lower() == ".npz" or binary_format(path) == "npz"


def read_batch(path: PathLike, rounding: str | None = None, **options: Any) -> Batch:
    """Read an .npz, or the instance files of a folder in the order of their names.

    The options are read_instance's, and apply to every instance.
    """
    given = {**options, "rounding": rounding, "columns": options.get("columns") or None}
    options = {name: value for name, value in given.items() if value is not None}
    if os.path.isdir(path):
        return _from_folder(Path(path), options)
    return _from_arrays(path, options) if is_batch(path) else Batch.of([read_instance(path, **options)])


def instance_files(folder: Path, options: dict[str, Any]) -> list[Path]:
    besides = {path.resolve() for path in companion_files(options)}
    found = files_in(folder, (*BENCHMARK_FILES, ".txt", *TABLES))
    return [path for path in found if not is_plan(path) and path.resolve() not in besides]


def _from_folder(folder: Path, options: dict[str, Any]) -> Batch:
    """Benchmark sets come with notes and tables of results, so beside them only their own files must be readable."""
    files = instance_files(folder, options)
    instances: list[Instance] = []
    has_set, stems = (
        any(path.suffix.lower() in BENCHMARK_FILES for path in files),
        Counter(path.stem for path in files),
    )
    for path in files:
        try:
            instance = read_instance(path, **options)
        except InputError as error:
            if path.suffix.lower() in BENCHMARK_FILES or not (has_set or path.suffix.lower() == ".txt"):
                raise InputError(f"instance {len(instances)}: {error}") from None
            warn(f"{path.name} is left out of the batch, since it does not read as an instance: {error}")
            continue
        name = path.stem if stems[path.stem] == 1 else path.name
        with warnings.catch_warnings(action="ignore"):  # they have been given
            instances.append(instance if instance.name == name else instance.replace(name=name))
    if not instances:
        raise file_error(folder, None, "holds no .vrp, .sd, .csv or .xlsx instance")
    return Batch.of(instances)


def _from_arrays(path: PathLike, options: dict[str, Any]) -> Batch:
    splits = options.pop("split_deliveries", False)
    for name in options.keys() - {*RULES, "rounding"}:
        raise file_error(path, None, f"{name} applies to CSV and Excel customer lists only")
    arrays = read_arrays(path, ".npz of plain numbers")
    try:
        batch = Batch(**NamedArrays(arrays, str(path)).arguments(options), name=Path(path).stem)
        return Batch.of(one.replace(split_deliveries=True) for one in batch) if splits else batch
    except InputError as error:
        raise file_error(path, None, str(error)) from None
