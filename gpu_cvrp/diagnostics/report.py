"""All that the project needs to know from a GPU: versions, parity with the CPU, and times."""

import json
import statistics
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ..engine.backends import WrongKernelError, open_backend
from ..engine.backends.cuda import proves_itself
from ..engine.backends.cuda_device import current_gpu, one_line, variants
from ..engine.operators import Operators
from ..engine.packer import Packer
from ..engine.table import OPERATORS
from ..evaluator.evaluator import Evaluator
from ..formats.files import PathLike, write_text
from ..formats.instances import read_instance
from ..model.instance import Instance
from ..model.records.problem import blank_problem
from ..search.methods.base import TimeUp
from ..search.settings import settle
from .benchmark import on_first_sample
from .block_cases import BlockStock
from .cases import with_splits
from .machine import describe_machine
from .rich_cases import with_rules
from .samples import Stock, stock_of
from .verify import differing_in_packing, differing_operators, differs_in_solving

FORMAT, VERSION = "gpu-cvrp report", 1
POPULATION, BLOCK_INSTANCES, BLOCK_NODES, REPEATS = 4096, 512, 101, 5
SOLVER_SECONDS, COMPARED_PLANS = 3.0, 33


def usual_instances() -> list[Instance]:
    """The cycle model has figures for the first two."""
    windows = with_rules(100, {"windows"}, np.random.default_rng(0)).replace(name="windows-100")
    return [read_instance("random-100"), read_instance("random-1000"), windows]


def _proofs() -> dict[str, Any]:
    gpu, every = current_gpu(), list(variants())
    wrong = [str(variant) for variant in every if not proves_itself(variant, gpu.compiled(variant))]
    return {"compilations": len(every), "mismatches": wrong}


def _parity(instance: Instance) -> dict[str, Any]:
    found = differing_operators(instance, COMPARED_PLANS)
    return {"mismatches": found + ["solve"] * differs_in_solving(instance, COMPARED_PLANS)}


def _times(gpu: Operators, stock: Stock | BlockStock, rows: int) -> dict[str, Any]:
    """Medians, after a call that loads the kernel; None for one that has failed its proof."""
    found: dict[str, float | None] = {}
    for name, call in on_first_sample(gpu, stock, rows, filter(stock.suits, OPERATORS)).items():
        found[name] = None
        with suppress(WrongKernelError):
            call()
            found[name] = statistics.median(gpu.backend.seconds(call) for _ in range(REPEATS))
    return {"rows": rows, "seconds": found}


def _operator_times(instance: Instance) -> dict[str, Any]:
    return _times(Evaluator(instance, "cuda")._operators, stock_of(instance, COMPARED_PLANS, 0), POPULATION)


def _packing_times(places: str, **rules: Any) -> dict[str, Any]:
    rng, nodes = np.random.default_rng(0), BLOCK_NODES
    shape = BLOCK_INSTANCES, nodes, 2 if places == "coords" else nodes
    demands = rng.integers(1, 10, (BLOCK_INSTANCES, nodes - 1))
    stock = BlockStock({places: rng.random(shape, np.float32), "demands": demands, "capacity": 50, **rules})
    return _times(Packer(open_backend("cuda", blank_problem(), None)[0]), stock, BLOCK_INSTANCES)


def _solver(instance: Instance) -> dict[str, Any]:
    given = {**dict.fromkeys(("method", "seed", "population", "generations")), "time_limit": SOLVER_SECONDS}
    search: Any = settle(instance, given, {}).open(instance, "cuda", None)
    search.warm_up()
    search.budget.stopwatch.set(0.0)
    with suppress(TimeUp):
        search.begin(None)
        while not search.budget.is_spent(search.generation):
            search.step()
    return {
        "steps_per_second": search.steps_made / search.budget.elapsed(),
        "seconds": search.budget.elapsed(),
        "generations": search.generation,
        "population": search.population,
        **search.sizes(),
    }


def _parts(instances: list[Instance]) -> Iterator[tuple[str, str, Callable[[], dict[str, Any]]]]:
    yield "parity", "stored samples", _proofs
    yield "parity", "packing", lambda: {"mismatches": differing_in_packing()}
    for instance in instances:
        yield "parity", instance.name, partial(_parity, instance)
        yield "operators", instance.name, partial(_operator_times, instance)
        yield "solver", instance.name, partial(_solver, instance)
    if not instances[0]._rules.is_rich:
        yield "operators", "split deliveries", partial(_operator_times, with_splits(instances[0]))
    for places in ("coords", "distances"):
        yield "operators", f"a batch of {places}", partial(_packing_times, places)
    windows = np.tile([0.0, 4.0], (BLOCK_NODES, 1))
    yield "operators", "a batch with windows", partial(_packing_times, "coords", time_windows=windows)


def write_report(path: PathLike, instances: list[Instance]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Yields each part's section, name and findings. The file is written after each, in case the next one crashes."""
    report: dict[str, Any] = {"format": FORMAT, "version": VERSION, "machine": describe_machine()}
    write_text(path, json.dumps(report, indent=2))
    for section, name, work in _parts(instances) if report["machine"]["gpus"] else ():
        try:
            found = work()
        except Exception as error:  # whatever it is, it is what the report is for
            found = {"error": f"{type(error).__name__}: {one_line(error, 2000)}"}
        report.setdefault(section, {})[name] = found
        write_text(path, json.dumps(report, indent=2))
        yield section, name, found
