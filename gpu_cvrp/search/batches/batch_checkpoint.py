"""Saving the instances of a batch that are finished, and carrying on with the others."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...batch.batch import Batch
from ...batch.results import Outcome
from ...errors import InputError, file_error
from ...evaluator.evaluator import Evaluator
from ...formats.archive import read_archive, write_archive
from ...formats.files import PathLike
from ...model.records.packed import Ints
from ..checkpoint import CheckpointFile, resumed_settings
from ..settings import Settings, settle

FORMAT, VERSION = "gpu-cvrp checkpoint of a batch", 1
COST_TOLERANCE = 1e-4  # far above the rounding of a packed cost


class Finished:
    """The plans of the instances that have had their whole turn. The others have 0 generations."""

    def __init__(self, batch: Batch, settings: Settings, has_initial: bool) -> None:
        self.batch, self.settings, self.has_initial, self.seconds = batch, settings, has_initial, 0.0
        self.plans = np.zeros((len(batch), max(1, 2 * int(batch._traits.highest.max()))), np.int16)
        self.costs = np.full(len(batch), np.inf)
        self.generations, self.population = np.zeros((2, len(batch)), np.int64)

    def add(self, outcome: Outcome, costs: Any, seconds: float) -> None:
        facts, at = outcome.facts if outcome.result is None else vars(outcome.result), outcome.positions
        own, self.plans[at] = outcome.plans[:, : self.plans.shape[1]], 0
        self.plans[at, : own.shape[1]], self.costs[at], self.seconds = own, costs, seconds
        self.generations[at], self.population[at] = facts["generations"], facts["population"]

    def groups(self) -> Iterator[tuple[Ints, dict[str, int]]]:
        """The positions that have the same facts, and those."""
        done = np.flatnonzero(self.generations)
        pairs = np.column_stack([self.generations[done], self.population[done]])
        for generations, population in np.unique(pairs, axis=0).tolist():
            positions = done[(pairs == (generations, population)).all(axis=1)]
            yield positions, {"generations": generations, "population": population}

    def write(self, path: PathLike) -> None:
        done = np.flatnonzero(self.generations)
        header = {
            "settings": self.settings._asdict(),
            "seconds": self.seconds,
            "has_initial": self.has_initial,
        }
        arrays = {name: getattr(self, name)[done] for name in ("plans", "costs", "generations", "population")}
        arrays |= {"positions": done, "customers": self.batch.num_customers}
        write_archive(path, FORMAT, VERSION, header, arrays)

    def save_in(self, file: CheckpointFile) -> None:
        file.write(self.write, self.seconds)

    def require_its_batch(self, path: PathLike) -> None:
        """Each saved plan must still be feasible at its cost, or still infeasible."""
        if not len(done := np.flatnonzero(self.generations)):
            return
        scores = Evaluator(self.batch[done], "cpu").evaluate(self.plans[done])
        is_same = np.isclose(np.where(scores.feasible, scores.cost, np.inf), self.costs[done], COST_TOLERANCE)
        if not is_same.all():
            raise _foreign(path, f"instance {done[is_same.argmin()]} had other data or rules")


def _foreign(path: PathLike, why: str) -> InputError:
    return file_error(path, None, f"is not a checkpoint of this batch: {why}")


def read_finished(
    path: PathLike, batch: Batch, given: dict[str, Any], options: dict[str, Any], has_initial: bool
) -> Finished:
    """`given` and `options` are `solve`'s, and must agree with the saved ones apart from the budget."""
    header, arrays = read_archive(path, FORMAT, VERSION)
    if not np.array_equal(arrays.get("customers", ()), batch.num_customers):
        raise _foreign(path, "it was made for other numbers of instances or customers")
    try:
        saved = settle(batch[0], header["settings"], header["settings"]["options"])
        finished = Finished(batch, saved, bool(header["has_initial"]))
        finished.seconds = float(header["seconds"])
        for name in ("plans", "costs", "generations", "population"):
            getattr(finished, name)[arrays["positions"]] = arrays[name]
        Evaluator(batch, "cpu")._plans(finished.plans)
    except (IndexError, KeyError, TypeError, ValueError) as error:
        raise file_error(path, None, f"the checkpoint is damaged ({error})") from None
    if finished.has_initial != has_initial:
        how = "with initial plans, so give them again" if finished.has_initial else "without initial plans"
        raise file_error(path, None, f"was made {how}")
    finished.settings = resumed_settings(path, batch[0], saved, given, options)
    finished.require_its_batch(path)
    return finished
