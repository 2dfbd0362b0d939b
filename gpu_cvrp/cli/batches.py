"""gpu-cvrp solve and evaluate, on a folder or an .npz."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

from ..batch.batch import Batch
from ..errors import InputError, counted, file_error
from ..evaluator.evaluator import Evaluator
from ..formats.batch_plans import (
    Solutions,
    count_routes,
    describe_all,
    read_plans,
    require_batch_output,
    write_plans,
)
from ..formats.batches import instance_files, read_batch
from ..formats.files import atomic_write
from ..formats.lists.companions import companion_files
from ..formats.solutions import states_its_cost
from ..model.plans import to_routes, to_types
from ..model.results import Interrupted
from ..model.solution import Solution
from ..model.values import number
from ..search import solver
from ..search.batches.solve import checked_starts
from .console import (
    FAILED,
    INTERRUPTED,
    MOST_VIOLATIONS,
    cost_text,
    note,
    print_json,
    print_table,
    progress_bar,
    say,
)
from .options import dask_workers, protect_inputs
from .outputs import deliver


def refuse(given: dict[str, Any]) -> None:
    for name in (name for name, value in given.items() if value is not None and value is not False):
        raise click.UsageError(f"--{name.replace('_', '-')} is for one instance, not for a batch")


def _inputs(path: str, reading: dict[str, Any]) -> list[Any]:
    files = map(str, instance_files(Path(path), reading)) if Path(path).is_dir() else [path]
    return [*files, *companion_files(reading)]


def _opened(path: str, reading: dict[str, Any], outputs: Sequence[str], *others: str) -> Batch:
    batch = read_batch(path, **reading)
    protect_inputs(outputs, [*_inputs(path, reading), *others])
    for output in outputs:
        require_batch_output(output, batch)
    return batch


def solve(
    path: str,
    reading: dict[str, Any],
    search: dict[str, Any],
    dask: tuple[Any, Any],
    initial: str | None,
    outputs: Sequence[str],
    as_json: bool,
) -> int:
    """Returns the exit status."""
    batch, status = _opened(path, reading, outputs, *filter(None, [search["resume"]])), 0
    protect_inputs([search["checkpoint"]], [*_inputs(path, reading), initial])
    if initial:
        plans = read_plans(initial, batch)
        try:
            search = {**search, "initial": checked_starts(batch, plans)}
        except InputError as error:
            raise file_error(initial, None, str(error)) from None
    with dask_workers(*dask, search["backend"], search["threads"]) as client:
        try:
            with progress_bar("mean") as show:
                results = solver.solve(batch, callback=show, client=client, **search)
        except Interrupted as interrupt:
            results, status = interrupt.result, INTERRUPTED
            note("Interrupted: these are the best plans so far.")

        def report() -> None:
            _report(batch, results, as_json)
            note(f"{counted(len(batch), 'instance')} in {results.seconds:.1f} s")

        deliver(report, [(output, lambda path: write_plans(path, batch, results)) for output in outputs])
    return status or (0 if results.feasible.all() else FAILED)


def _report(batch: Batch, solutions: Any, as_json: bool, more: dict[str, Any] | None = None) -> None:
    feasible, costs = solutions.feasible, solutions.costs
    if as_json:
        print_json({**describe_all(batch, solutions), **(more or {})})
    else:
        kind = int if (costs[feasible] % 1 == 0).all() else float
        rows = [
            [
                batch._name_of(index),
                str(batch.num_customers[index]),
                str(routes),
                cost_text(kind(costs[index])) if feasible[index] else "infeasible",
            ]
            for index, routes in enumerate(count_routes(solutions.plans))
        ]
        print_table(["Instance", "Customers", "Routes", "Cost"], rows)
        mean = f", mean cost {cost_text(float(costs[feasible].mean()))}" if feasible.any() else ""
        say(f"{feasible.sum():,} of {len(batch):,} feasible{mean}")
    failed = np.flatnonzero(~feasible).tolist()
    for index in failed[:MOST_VIOLATIONS]:
        note(f"Instance {index} ({batch._name_of(index)}): {solutions[index].violations[0]}")
    if len(failed) > MOST_VIOLATIONS:
        note(f"and {len(failed) - MOST_VIOLATIONS:,} more without a feasible plan")


def evaluate(
    path: str,
    plans_path: str,
    reading: dict[str, Any],
    options: dict[str, Any],
    output: str | None,
    as_json: bool,
) -> int:
    """Returns the exit status."""
    batch = _opened(path, reading, [output] if output else [], plans_path)
    plans, more, scored = read_plans(plans_path, batch), {}, None
    if isinstance(plans, list) and not (options["repair"] or options["two_opt"]):
        solutions = Solutions(plans)
        passed = all([*solutions.feasible, *map(_states_its_cost, batch, solutions)])
    else:
        try:
            scored, costs, feasible = _scored(
                batch, Solutions(plans).plans if isinstance(plans, list) else plans, options
            )
        except InputError as error:
            raise file_error(plans_path, None, str(error)) from None
        rows = np.lexsort((costs, ~feasible))[:, 0]
        best = scored.reshape(*costs.shape, -1)[np.arange(len(batch)), rows]
        solutions, passed = (
            Solutions(
                Solution.from_routes(one, to_routes(row), vehicle_types=to_types(row))
                for one, row in zip(batch, best, strict=True)
            ),
            bool(feasible.all()),
        )
        if costs.shape[1] > 1:
            more = {
                "plans": costs.size,
                "feasible_plans": int(feasible.sum()),
                "cost": costs.tolist(),
                "rows": rows.tolist(),
            }
            note(
                f"{feasible.sum():,} of {costs.size:,} plans are feasible. These are the best of each instance."
            )
    _report(batch, solutions, as_json, more)
    if output and scored is not None and Path(output).suffix.lower() == ".npy":
        with atomic_write(output) as file:
            np.save(file, scored)
    elif output:
        write_plans(output, batch, solutions)
    return 0 if passed else FAILED


def _scored(batch: Batch, plans: Any, options: dict[str, Any]) -> tuple[Any, Any, Any]:
    """The plans as scored; and their costs and feasibility, as (instances, population)."""
    if not plans.size:
        raise InputError("holds no plans")
    ev = Evaluator(batch, options["backend"], options["threads"])
    plans = ev.repair(plans) if options["repair"] else plans
    plans = ev.two_opt(plans) if options["two_opt"] else plans
    scores = ev.evaluate(plans)
    costs, feasible = (
        ev.to_host(values).reshape(len(batch), -1) for values in (scores.cost, scores.feasible)
    )
    return ev.to_host(plans), costs, feasible


def _states_its_cost(instance: Any, solution: Solution) -> bool:
    if solution.stated_cost is None or states_its_cost(instance, solution):
        return True
    stated, cost = number(solution.stated_cost), cost_text(solution.cost)
    note(f"{instance.name}: the plan states a cost of {stated}, but its routes cost {cost}")
    return False
