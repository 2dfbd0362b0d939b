"""The plans of a batch in and out: as arrays, as JSON, or as a folder with a file for each instance."""

import csv
import io
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..batch.actions import depot_counts, from_actions
from ..batch.batch import Batch
from ..errors import InputError, counted, file_error
from ..model.plans import to_plans
from ..model.solution import Solution
from .archive import read_archive, read_arrays, write_archive
from .days import plans_in
from .files import PathLike, atomic_write, read_text, require_writable, write_text
from .plans.plan_json import describe, load_json, parse_object, to_json
from .plans.route_sheet import as_text
from .solutions import read_solution, write_solution

FORMAT, VERSION = "gpu-cvrp batch of plans", 1
ARRAYS, OUTPUTS = (".npy", ".npz"), (".npy", ".npz", ".json", ".csv")


def _is_folder(path: PathLike) -> bool:
    return os.path.isdir(path) or not Path(path).suffix or str(path).endswith(("/", os.sep))


def sol_files(folder: PathLike, batch: Batch) -> list[Path]:
    return [Path(folder, f"{batch._name_of(index)}.sol") for index in range(len(batch))]


def require_batch_output(path: PathLike, batch: Batch) -> None:
    suffix = Path(path).suffix.lower()
    if _is_folder(path):
        try:
            Path(path).mkdir(exist_ok=True)
        except OSError as error:
            raise file_error(path, None, f"cannot be made a folder: {error.strerror}") from None
        return require_writable(sol_files(path, batch[:1])[0])
    if suffix not in OUTPUTS:
        raise file_error(
            path, None, f"cannot hold a batch: name a folder, or a file that ends in {', '.join(OUTPUTS)}"
        )
    if suffix in ARRAYS and batch._traits.is_split.any():
        raise file_error(
            path, None, "cannot hold the quantities of split deliveries: name a folder or a .json"
        )
    require_writable(path)


def describe_all(batch: Batch, solutions: Iterable[Solution]) -> dict[str, Any]:
    results = [describe(instance, solution) for instance, solution in zip(batch, solutions, strict=True)]
    costs = [result["cost"] for result in results if result["feasible"]]
    return {
        "feasible": len(costs) == len(results),
        "mean_cost": float(np.mean(costs)) if costs else None,
        "results": results,
    }


def count_routes(plans: Any) -> Any:
    return ((plans > 0) & (np.pad(plans, ((0, 0), (1, 0)))[:, :-1] <= 0)).sum(axis=1)


def write_plans(path: PathLike, batch: Batch, solutions: Any) -> None:
    """`solutions` is a sequence with the arrays `plans`, `costs` and `feasible`, as Results is."""
    suffix, names = Path(path).suffix.lower(), list(map(batch._name_of, range(len(batch))))
    if _is_folder(path):
        for file, instance, solution in zip(sol_files(path, batch), batch, solutions, strict=True):
            if solution.routes or solution.feasible:
                write_solution(file, instance, solution)
    elif suffix == ".json":
        write_text(
            path, to_json({"format": FORMAT, "version": VERSION, **describe_all(batch, solutions)}) + "\n"
        )
    elif suffix == ".npz":
        arrays = {name: getattr(solutions, name) for name in ("plans", "costs", "feasible")}
        write_archive(path, FORMAT, VERSION, {}, {**arrays, "names": np.array(names)})
    elif suffix == ".npy":
        with atomic_write(path) as stream:
            np.save(stream, solutions.plans)
    else:
        costs = [cost if cost < np.inf else "" for cost in solutions.costs.tolist()]
        rows = zip(map(as_text, names), costs, count_routes(solutions.plans), solutions.feasible, strict=True)
        csv.writer(text := io.StringIO()).writerows([("instance", "cost", "routes", "feasible"), *rows])
        write_text(path, text.getvalue())


def read_plans(path: PathLike, batch: Batch) -> Any:
    """An integer array with a first axis for the instances, or else a Solution for each."""
    suffix = Path(path).suffix.lower()
    if os.path.isdir(path):
        found = plans_in(Path(path))
        return [_from_folder(path, found[instance.name], instance) for instance in batch]
    if suffix == ".json":
        return _from_json(path, batch)
    if suffix == ".npz":
        arrays = read_arrays(path, ".npz of plain numbers")
        arrays = read_archive(path, FORMAT, VERSION)[1] if "header" in arrays else arrays
        for name in ("plans", "actions", "tours"):
            if name in arrays:
                return _with_separators(arrays[name], batch) if name == "actions" else arrays[name]
        raise file_error(path, None, f"has no array called plans or actions, only {', '.join(arrays)}")
    if suffix != ".npy":
        raise file_error(path, None, "the plans of a batch are a folder, a .json, an .npz or an .npy")
    try:
        return np.lib.format.open_memmap(path, "r")
    except OSError as error:
        raise file_error(path, None, f"cannot be read: {error.strerror or error}") from None
    except Exception:  # a damaged header fails in several ways
        raise file_error(path, None, "is not a .npy file of plain numbers, or is cut off") from None


def _with_separators(actions: Any, batch: Batch) -> Any:
    """Among actions, a depot's number opens a route there. An array of the wrong kind is left for the Evaluator."""
    if batch._depots.max() == 1 or actions.dtype.kind not in "iu" or actions.shape[:1] != (len(batch),):
        return actions
    return from_actions(actions.astype(np.int64), depot_counts(batch))


def _from_folder(folder: PathLike, files: list[Path], instance: Any) -> Solution:
    """A list that has the instance's very name is the instance itself, where another file is there too."""
    files = [
        path
        for path in files
        if path.stem != instance.name or path.suffix.lower() not in (".csv", ".xlsx", ".tsv")
    ] or files
    if len(files) > 1:
        raise file_error(
            folder, None, f"has several plans for {instance.name}: {', '.join(path.name for path in files)}"
        )
    if not files:
        return Solution(
            routes=[], cost=np.inf, violations=[f"{folder} has no plan for it, such as {instance.name}.sol"]
        )
    return read_solution(files[0], instance)


def _from_json(path: PathLike, batch: Batch) -> list[Solution]:
    data = load_json(path, read_text(path)[0])
    results = data.get("results") if isinstance(data, dict) else None
    if not isinstance(results, list) or len(results) != len(batch):
        raise file_error(
            path, 1, 'expected an object whose "results" are a list of ' + counted(len(batch), "plan")
        )
    parse_object(path, {"routes": [], "version": data.get("version", VERSION)})
    solutions = []
    for index, (instance, result) in enumerate(zip(batch, results, strict=True)):
        routes, quantities, stated, kinds, _ = parse_object(path, result)
        try:
            solutions.append(
                replace(Solution.from_routes(instance, routes, quantities, kinds), stated_cost=stated)
            )
        except InputError as error:
            raise file_error(path, None, f"instance {index}: {error}") from None
    return solutions


class Solutions(list[Solution]):
    """With the arrays that `write_plans` wants."""

    def __init__(self, solutions: Iterable[Solution]) -> None:
        super().__init__(solutions)
        self.plans = to_plans(self).astype(np.int16)
        self.feasible = np.array([solution.feasible for solution in self])
        self.costs = np.where(self.feasible, [solution.cost for solution in self], np.inf)
