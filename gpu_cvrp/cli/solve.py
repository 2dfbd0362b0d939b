"""gpu-cvrp solve"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import click

from ..errors import counted
from .console import (
    FAILED,
    INTERRUPTED,
    note,
    note_hours,
    print_json,
    print_solution,
    progress_bar,
    violation_lines,
)
from .options import (
    dask_options,
    dask_workers,
    instance_options,
    json_option,
    protect_inputs,
    search_options,
    take_instance_options,
    take_search_options,
    tiles_option,
)
from .outputs import deliver

if TYPE_CHECKING:
    from ..model.instance import Instance
    from ..search.decisions.decide import Outcome
    from ..search.replanning.day import Day

DECISIONS = "margin", "balance", "allow_unserved", "minimise"


@click.command()
@click.argument("path", metavar="INSTANCE")
@search_options
@click.option("--initial", metavar="FILE", help="A plan to start from.")
@click.option(
    "--now", metavar="TIME", help="Keep what --initial has driven by then, as 10:30, and plan the rest again."
)
@click.option(
    "--minimise",
    "--minimize",
    type=click.Choice(["distance", "time"]),
    help="Seek the least of this, in place of the least cost. Time is that of all routes, with waiting.",
)
@click.option(
    "--margin",
    type=click.FloatRange(0),
    metavar="MINUTES",
    help="Arrive this long before a window closes.",
)
@click.option(
    "--balance",
    type=click.Choice(["stops", "time", "distance"]),
    help="Share this evenly among the vehicles of the cheapest plan.",
)
@click.option(
    "--allow-unserved",
    is_flag=True,
    help="If not all can be served, plan the rest and list those with the reason.",
)
@click.option(
    "-o",
    "--output",
    "outputs",
    multiple=True,
    metavar="FILE",
    help=".xlsx, .csv, .html, .sol, .json, .geojson or .vroom.json",
)
@tiles_option
@click.option("--plot", metavar="FILE", help="Routes, their times and convergence, as .png, .svg or .pdf.")
@click.option("--checkpoint", metavar="FILE", help="Save the run here as it goes.")
@click.option(
    "--checkpoint-interval",
    type=click.FloatRange(0),
    help="Seconds. [default: from 1 to 60, as the run lengthens]",
)
@click.option("--resume", metavar="FILE", help="Carry on from a checkpoint, and go on saving to it.")
@json_option
@dask_options
@instance_options
def solve(
    path: str, initial: str | None, outputs: tuple[str, ...], plot: str | None, as_json: bool, **options: Any
) -> None:
    """Find a plan for INSTANCE: a CSV or Excel list, a VROOM problem, a benchmark file, or a shipped instance's name.

    A folder of such files, or an .npz of arrays, is a batch. Its time limit is for all instances together, and
    -o takes a folder, .json, .npz, .npy, or .csv for the table.
    """
    from ..formats.batches import is_batch
    from ..formats.instances import read_instance
    from ..formats.lists.companions import companion_files
    from ..formats.pictures.figures import require_picture
    from ..formats.pictures.plot import plot_solution
    from ..formats.solutions import read_solution, require_output, write_solution
    from ..search.decisions.decide import Decisions, decide, decide_again

    reading, workers, scheduler = (
        take_instance_options(options),
        options.pop("workers"),
        options.pop("scheduler"),
    )
    decisions = {name: value for name in DECISIONS if (value := options.pop(name))}
    now, tiles = options.pop("now"), options.pop("tiles")
    search = take_search_options(options)
    if is_batch(path):
        from . import batches

        batches.refuse({"now": now, "plot": plot, "tiles": tiles, **decisions})
        click.get_current_context().exit(
            batches.solve(path, reading, search, (workers, scheduler), initial, outputs, as_json)
        )
    if decisions and (search["checkpoint"] or search["resume"]):
        option = next(iter(decisions)).replace("_", "-")
        raise click.UsageError(f"--{option} takes several searches, and a checkpoint holds only one")
    if now is not None and (
        not initial or search["checkpoint"] or search["resume"] or "balance" in decisions
    ):
        raise click.UsageError("--now needs --initial, and takes neither a checkpoint nor --balance")
    instance = read_instance(path, **reading)
    inputs = [path, *companion_files(reading)]
    protect_inputs([*outputs, plot], [*inputs, search["resume"]])
    protect_inputs([search["checkpoint"]], [*inputs, initial])
    for output in outputs:
        require_output(output, instance)
    if plot:
        require_picture(plot)
    day = None if now is None else _day(instance, initial or "", now)
    start = read_solution(initial, instance) if initial and not day else None
    if start is not None and not start.feasible:
        note(f"Warning: {initial} is infeasible ({start.violations[0]}), so it is repaired first.")
    with dask_workers(workers, scheduler, search["backend"], search["threads"]) as client:
        with progress_bar() as show:
            wishes, search = Decisions(**decisions), {**search, "client": client}
            outcome = (
                decide_again(day, wishes, show, search)
                if day
                else decide(instance, wishes, start, show, search)
            )
        plan: dict[str, Any] = {"instance": outcome.instance, "solution": outcome.result}
        write = partial(write_solution, **plan, osrm=reading["osrm"], tiles=tiles)
        files = [*((output, write) for output in outputs), (plot, partial(plot_solution, **plan))]
        deliver(partial(_report, outcome, as_json), files)
    click.get_current_context().exit(
        INTERRUPTED if outcome.is_interrupted else 0 if outcome.result.feasible else FAILED
    )


def _day(instance: Instance, path: str, now: str) -> Day:
    from ..formats.lists.moments import on_clock
    from ..formats.solutions import read_earlier_plan
    from ..search.replanning.day import Day, require_times
    from ..search.replanning.progress import with_former_vehicles

    require_times(instance)
    if instance.clock_times:
        if (moment := on_clock(now)) is None or moment.date:
            raise click.BadParameter(
                f"expected a time of day such as 10:30, found {now!r}", param_hint="--now"
            )
        time = moment.minutes
    else:
        try:
            time = float(now)
        except ValueError:
            raise click.BadParameter(f"expected a number, found {now!r}", param_hint="--now") from None
    earlier = read_earlier_plan(path, instance)
    return Day(with_former_vehicles(instance, earlier), earlier, time)


def _report(outcome: Outcome, as_json: bool) -> None:
    from ..formats.plans.plan_json import describe

    instance, result = outcome.instance, outcome.result
    if outcome.is_interrupted:
        note("Interrupted: this is the best plan so far.")
    if as_json:
        reasons = [outcome.reasons.get(node) for node in result.unserved]
        further = {
            "changes": outcome.changes,
            "decisions": outcome.sentences,
            "unserved_reasons": reasons if outcome.reasons else [],
        }
        print_json(describe(instance, result) | {key: value for key, value in further.items() if value})
    else:
        print_solution(instance, result)
        sizes = "".join(f"{name} {size}, " for name, size in result.sizes.items() if size > 1)
        note(
            f"{instance.name}: {counted(len(result.routes), 'route')} by {result.method} on {result.backend}, "
            f"population {result.population}, "
            f"{sizes}{counted(result.generations, 'generation')}, {result.seconds:.1f} s"
        )
        note_hours(instance, result)
        for sentence in (*outcome.changes, *outcome.sentences):
            note(sentence)
    if not result.feasible:
        note("No feasible plan was found. In the closest one:", *violation_lines(result))
