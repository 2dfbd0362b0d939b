"""gpu-cvrp evaluate"""

from __future__ import annotations

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..errors import counted, file_error, warn
from .console import FAILED, cost_text, note_hours, print_json, print_solution, say, violation_lines
from .options import (
    backend_options,
    dask_options,
    dask_workers,
    instance_options,
    json_option,
    protect_inputs,
    seed_option,
    take_instance_options,
    tiles_option,
)
from .outputs import deliver

if TYPE_CHECKING:
    from ..evaluator.scores import Scores
    from ..model.instance import Instance
    from ..model.solution import Solution

FAULTS = (
    "missing",
    "duplicates",
    "excess_load",
    "excess_stops",
    "excess_length",
    "excess_routes",
    "missing_roads",
)


@click.command()
@click.argument("path", metavar="INSTANCE")
@click.argument("plans_path", metavar="PLANS")
@click.option("--decode", is_flag=True, help="The .npy holds genes: decode them first.")
@click.option(
    "--catalogue", metavar="FILE", help="The saved catalogue that the genes index. Implies --decode."
)
@click.option("--max-clusters", type=click.IntRange(1), help="Without --catalogue, build one of this size.")
@seed_option
@click.option("--repair", is_flag=True, help="Repair the plans first.")
@click.option("--two-opt", is_flag=True, help="Improve every route by 2-opt first.")
@click.option("--chunk", type=click.IntRange(1), help="Rows at a time. [default: from free memory]")
@click.option(
    "-o", "--output", metavar="FILE", help="The plans as scored: a .npy, or the best one as in solve."
)
@tiles_option
@click.option("--plot", metavar="FILE", help="The routes of the best plan.")
@json_option
@backend_options
@dask_options
@instance_options
def evaluate(
    path: str, plans_path: str, output: str | None, plot: str | None, as_json: bool, **options: Any
) -> None:
    """Score PLANS: a .sol, a route sheet, a .json or a .npy population.

    If INSTANCE is a folder or an .npz, PLANS is a folder, a .json, an .npz or an .npy with plans for each instance.
    """
    from ..evaluator.solvable import require_solvable
    from ..formats.batches import is_batch
    from ..formats.instances import read_instance
    from ..formats.lists.companions import companion_files
    from ..formats.pictures.figures import require_picture
    from ..formats.pictures.plot import plot_solution
    from ..formats.recognise import binary_format
    from ..formats.solutions import read_timed_solution, require_output, write_solution

    reading = take_instance_options(options)
    if is_batch(path):
        from . import batches

        for_one = ("decode", "catalogue", "max_clusters", "chunk", "workers", "scheduler", "tiles")
        batches.refuse({"plot": plot, **{name: options[name] for name in for_one}})
        click.get_current_context().exit(
            batches.evaluate(path, plans_path, reading, options, output, as_json)
        )
    instance = read_instance(path, **reading)
    protect_inputs([output, plot], [path, plans_path, *companion_files(reading)])
    wants_rows = output is not None and Path(output).suffix.lower() == ".npy"
    if output and not wants_rows:
        require_output(output, instance)
    if plot:
        require_picture(plot)
    is_population = Path(plans_path).suffix.lower() == ".npy" or binary_format(plans_path) == "npy"
    if is_population or not instance._rules.is_rich:  # else the plan's own faults say more
        require_solvable(instance)
    if (options["decode"] or options["catalogue"]) and not is_population:
        raise file_error(plans_path, None, "only a .npy file can hold genes to decode")

    solution, scores = None if is_population else read_timed_solution(plans_path, instance), None
    changed = is_population or options["repair"] or options["two_opt"]
    if solution is None or changed or wants_rows:
        scores, best = _run_pipeline(instance, plans_path, solution, output if wants_rows else None, options)
        solution = best if changed or solution is None else solution
    if scores is not None and len(scores) > 1:
        report = partial(_report_population, instance, scores, solution, as_json)
    else:
        report = partial(_report_plan, instance, solution, plans_path, as_json, show_routes=changed)
    plan: dict[str, Any] = {"instance": instance, "solution": solution}
    write = partial(write_solution, **plan, osrm=reading["osrm"], tiles=options["tiles"])
    passed = deliver(
        report, [(None if wants_rows else output, write), (plot, partial(plot_solution, **plan))]
    )
    click.get_current_context().exit(0 if passed else FAILED)


def _run_pipeline(
    instance: Instance, path: str, solution: Solution | None, output: str | None, options: dict[str, Any]
) -> tuple[Scores, Solution]:
    """Every row's scores, and the best row's plan."""
    import numpy as np

    from ..evaluator.catalogue import Catalogue
    from ..evaluator.checks import RowError
    from ..evaluator.evaluator import Evaluator
    from ..formats.files import replacing
    from ..formats.population import PopulationFile
    from ..model.plans import to_plans, to_routes, to_types
    from ..model.solution import Solution

    rows = PopulationFile(path) if solution is None else to_plans([solution])
    if 0 in rows.shape:
        raise file_error(path, None, "holds no plans")
    catalogue = None
    if options["catalogue"]:
        catalogue = Catalogue.load(options["catalogue"], instance)
    elif options["decode"]:
        catalogue = Catalogue.build(instance, options["max_clusters"], options["seed"])
    if catalogue is not None and rows.shape[1] != instance.num_customers:
        raise file_error(
            path,
            None,
            f"has {counted(rows.shape[1], 'gene')} a row, for {counted(instance.num_customers, 'customer')}",
        )
    evaluator = Evaluator(instance, options["backend"], options["threads"])
    stages = {"repair": options["repair"], "two_opt": options["two_opt"], "chunk": options["chunk"]}
    width = evaluator._operators.width if catalogue is not None or options["repair"] else rows.shape[1]
    with ExitStack() as stack:
        out = (
            PopulationFile.create(stack.enter_context(replacing(output)), (rows.shape[0], width))
            if output
            else None
        )
        client = stack.enter_context(
            dask_workers(*(options[key] for key in ("workers", "scheduler", "backend", "threads")))
        )
        try:
            scores = evaluator.pipeline(rows, catalogue, out=out, client=client, **stages)
        except RowError as error:
            raise file_error(path, None, str(error)) from None
    best, plan = _best_row(instance, scores), np.zeros((1, width), np.int16)
    evaluator.pipeline(rows[best : best + 1], catalogue, out=plan, **stages)
    return scores, Solution.from_routes(instance, to_routes(plan[0]), vehicle_types=to_types(plan[0]))


def _best_row(instance: Instance, scores: Scores) -> int:
    """Of the priorities, scores tell only how many stops are left out."""
    rows = (scores.feasible if scores.feasible.any() else ~scores.feasible).nonzero()[0]
    for counts, applies in (
        (scores.unserved, instance.priorities is not None),
        (scores.routes, instance.fewest_routes),
    ):
        rows = rows[counts[rows] == counts[rows].min()] if applies else rows
    return int(rows[scores.cost[rows].argmin()])


def _report_plan(instance: Instance, solution: Solution, path: str, as_json: bool, show_routes: bool) -> bool:
    from ..formats.plans.plan_json import describe
    from ..formats.solutions import states_its_cost
    from ..model.values import number

    stated, mismatch = solution.stated_cost, None
    if stated is not None and not states_its_cost(instance, solution):
        mismatch = f"{path} states a cost of {number(stated)}, but the routes cost {cost_text(solution.cost)}"
    if as_json:
        if mismatch:
            warn(mismatch)
        print_json({**describe(instance, solution), "stated_cost": stated})
    else:
        if show_routes:
            print_solution(instance, solution)
        verdict = "feasible" if solution.feasible else "infeasible"
        routes = counted(len(solution.routes), "route") + f", {len(solution.unserved):,} left out" * bool(
            solution.unserved
        )
        say(f"{instance.name}: cost {cost_text(solution.cost)}, {routes}, {verdict}")
        for line in violation_lines(solution) + ([f"  {mismatch}"] if mismatch else []):
            say(line)
        note_hours(instance, solution)
    return solution.feasible and not mismatch


def _report_population(instance: Instance, scores: Scores, best: Solution, as_json: bool) -> bool:
    from ..formats.plans.plan_json import describe
    from ..model.records.rule_table import COLUMNS

    names = dict.fromkeys([*FAULTS, *(*COLUMNS, "barred") * bool(instance._rules.stated)])
    feasible = int(scores.feasible.sum())
    faults = {name: int(getattr(scores, name).reshape(len(scores), -1).any(axis=1).sum()) for name in names}
    if as_json:
        summary = {"plans": len(scores), "feasible_plans": feasible, "plans_with": faults}
        each = {"cost": scores.cost.tolist(), "feasible": scores.feasible.tolist()}
        print_json(
            {**summary, **each, "best": {"row": _best_row(instance, scores), **describe(instance, best)}}
        )
    else:
        say(
            f"{instance.name}: {len(scores):,} plans, {feasible:,} feasible, mean cost {scores.cost.mean():.2f}"
        )
        say(
            f"{'Best' if feasible else 'Cheapest'}: row {_best_row(instance, scores)}, cost {cost_text(best.cost)}"
        )
        for name, count in faults.items():
            if count:
                say(f"  {name.replace('_', ' ')}: {counted(count, 'plan')}")
    return feasible == len(scores)
