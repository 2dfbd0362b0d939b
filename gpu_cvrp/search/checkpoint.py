"""Saving a run as it goes, and carrying it on."""

import glob
import logging
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, file_error, warn
from ..evaluator.checks import is_stray
from ..evaluator.evaluator import Evaluator
from ..formats.archive import read_archive, write_archive
from ..formats.files import PathLike, require_writable
from ..model.arrays import host_array
from ..model.instance import Instance
from ..model.packing.fingerprints import fingerprints
from ..model.packing.pack import pack
from ..model.results import Progress
from .methods.base import Best
from .settings import Settings, settle

FORMAT, VERSION = "gpu-cvrp checkpoint", 3
SHORTEST_INTERVAL, LONGEST_INTERVAL = 1.0, 60.0  # seconds, where none is given
SAVING_SHARE = 0.02  # of the run's time, at most


class Snapshot(NamedTuple):
    """A run between two generations."""

    settings: Settings
    generation: int
    seconds: float
    history: list[Progress]
    best: Best
    state: dict[str, Any]  # of the method, or of every island; before version 3, islands left it empty
    later_best: Best  # differs from `best` if the generation after this was cut short


def _fingerprints(instance: Instance) -> Iterator[Any]:
    return ([digest, instance.vehicles, instance.split_deliveries] for digest in fingerprints(instance))


def write_checkpoint(path: PathLike, instance: Instance, snapshot: Snapshot) -> None:
    arrays = {name: host_array(value) for name, value in snapshot.state.items() if hasattr(value, "shape")}
    header = {
        "instance": instance.name,
        "fingerprint": next(_fingerprints(instance)),
        "cost_scale": pack(instance).cost_scale,
        "settings": snapshot.settings._asdict(),
        "generation": snapshot.generation,
        "seconds": snapshot.seconds,
        "history": snapshot.history,
        "best_keys": [snapshot.best.key, snapshot.later_best.key],
        "state": {name: value for name, value in snapshot.state.items() if name not in arrays},
    }
    best = np.array([host_array(snapshot.best.plan), host_array(snapshot.later_best.plan)])
    write_archive(path, FORMAT, VERSION, header, {"best": best, **arrays})


def _is_in_range(rows: Any, instance: Instance) -> bool:
    """Of plans, or of visits, which have the customer in their low 16 bits."""
    stops, (lowest, highest) = rows.astype(np.int16), instance._plan_range
    return not ((rows < lowest) | is_stray(stops, lowest, highest, instance.depots)).any()


def read_checkpoint(path: PathLike, instance: Instance) -> Snapshot:
    header, arrays = read_archive(path, FORMAT, VERSION)
    if header.get("fingerprint") not in _fingerprints(instance):
        made_for = header.get("instance")
        differs = "other data or rules" if made_for == instance.name else f"another instance, {made_for}"
        raise file_error(path, None, f"is not a checkpoint of {instance.name}: it was made for {differs}")
    try:
        best, later = (
            Best(int(key), plan) for key, plan in zip(header["best_keys"], arrays.pop("best"), strict=True)
        )
        rows = [best.plan, *(array for array in arrays.values() if array.dtype == np.int16)]
        if not all(_is_in_range(row, instance) for row in rows):
            raise ValueError("a customer out of range")
        settings = settle(instance, header["settings"], header["settings"]["options"])
        if "shortcuts" in settings.options.keys() - header["settings"]["options"]:  # before version 3
            settings.options["shortcuts"] = False
        history = [Progress(*point) for point in header["history"]]
        state = {**header["state"], **arrays}
        saved = Snapshot(
            settings, int(header["generation"]), float(header["seconds"]), history, best, state, later
        )
        is_packed_alike = not instance._rules.stated or header.get("cost_scale") == pack(instance).cost_scale
        return saved if is_packed_alike else _ranked_anew(saved, instance)
    except (KeyError, TypeError, ValueError) as error:
        raise file_error(path, None, f"the checkpoint is damaged ({error})") from None


def _ranked_anew(saved: Snapshot, instance: Instance) -> Snapshot:
    """For a checkpoint of a release that packed the instance's rules otherwise, so that its keys mean nothing here.

    It is of the default method, alone or on islands. That release may have taken as rich an instance that is plain now.
    """
    ops = Evaluator(instance, "cpu")._operators

    def whole(plans: Any) -> Any:
        return plans if instance._rules.is_rich else ops.repair(plans, 0)[0]

    def ranked(plan: Any) -> Best:
        plans = whole(plan[None])
        return Best(int(ops.ranking(plans)[0]), plans[0])

    state = dict(saved.state)
    for name, value in saved.state.items():
        owner, dot, own = name.rpartition(".")
        if own in ("plans", "found", "elite", "migrants"):
            state[name] = whole(value)
        if own in ("found", "elite", "migrants"):
            state[f"{name.removesuffix('s')}_keys"] = ops.ranking(state[name])
        elif own == "best":
            key, state[name] = ranked(value)
            state[f"{owner}{dot}facts"] = [*state[f"{owner}{dot}facts"][:-1], key]
        elif own in ("weights", "record"):  # a row with a weight below 0 sets its own
            state[name] = -np.sign(np.abs(value)) * (own == "weights")
    return saved._replace(best=ranked(saved.best.plan), later_best=ranked(saved.later_best.plan), state=state)


def resumed_settings(
    path: PathLike, instance: Instance, saved: Settings, given: dict[str, Any], options: dict[str, Any]
) -> Settings:
    """The saved settings. A budget that is given replaces the saved one; all else that is given must agree."""
    kept = {**saved._asdict(), **saved.options}
    for name, value in {**given, **options}.items():
        if name not in ("time_limit", "generations") and value is not None and kept.get(name) != value:
            was = f"{name} {kept[name]}" if kept.get(name) is not None else f"no {name}"
            raise file_error(path, None, f"was made with {was}, so it cannot go on with {name} {value}")
    budget = {name: given[name] for name in ("time_limit", "generations")}
    return settle(instance, {**kept, **budget}, saved.options) if set(budget.values()) != {None} else saved


class CheckpointFile:
    """Says when a save is due. One that fails is reported, and the run goes on."""

    def __init__(self, path: PathLike, interval: float | None, resumed: PathLike | None):
        if interval is not None and not (isinstance(interval, int | float) and interval >= 0):
            raise InputError(
                f"the checkpoint interval must be a number of seconds, at least 0, not {interval!r}"
            )
        require_writable(path)
        self.path, self.interval, self.due = Path(os.path.realpath(path)), interval, 0.0
        self.is_foreign = self.path.is_file() and not (resumed is not None and self.path.samefile(resumed))

    def is_due(self) -> bool:
        return time.perf_counter() >= self.due

    def write(self, writer: Callable[[Path], None], seconds: float) -> None:
        """`seconds` are those of the run so far."""
        began = time.perf_counter()
        try:
            if not self.due:
                self._clear_the_way()
            writer(self.path)
        except InputError as error:
            warn(f"{error}; the run goes on, and the last checkpoint stands")
        now = time.perf_counter()
        usual = min(LONGEST_INTERVAL, max(SHORTEST_INTERVAL, seconds / 60))
        self.due = now + (
            max(usual, (now - began) / SAVING_SHARE) if self.interval is None else self.interval
        )

    def _clear_the_way(self) -> None:
        """Keep a file that this run did not resume from, and remove what a killed save left."""
        try:
            for scratch in self.path.parent.glob(f".{glob.escape(self.path.name)}.{'?' * 8}.tmp"):
                scratch.unlink(missing_ok=True)
            if self.is_foreign:
                kept = self.path.replace(f"{self.path}.old")
                logging.getLogger("gpu_cvrp").info("The file that was at %s is now %s.", self.path, kept.name)
        except OSError as error:
            raise file_error(self.path, None, f"cannot be written: {error.strerror}") from None


class Saver(CheckpointFile):
    """Writes the latest snapshot at intervals."""

    def __init__(self, path: PathLike, instance: Instance, interval: float | None, resumed: PathLike | None):
        super().__init__(path, interval, resumed)
        self.instance = instance
        self.latest: Snapshot | None = None

    def note(self, snapshot: Snapshot) -> None:
        self.latest = snapshot
        if self.is_due():
            self.save(snapshot.later_best)

    def save(self, best: Best | None) -> None:
        if self.latest is not None and best is not None:
            snapshot = self.latest._replace(later_best=best)
            self.write(lambda path: write_checkpoint(path, self.instance, snapshot), snapshot.seconds)


def checkpoint_path(
    checkpoint: PathLike | None, interval: float | None, resume: PathLike | None
) -> PathLike | None:
    """A resumed run goes on saving to the same file, unless another is named."""
    if interval is not None and checkpoint is None and resume is None:
        raise InputError("a checkpoint interval needs a checkpoint file")
    return resume if checkpoint is None else checkpoint
