"""gpu-cvrp solve"""

from typing import Any

import click

from .console import (
    FAILED,
    INTERRUPTED,
    note,
    print_json,
    print_solution,
    progress_bar,
    terminate_as_interrupt,
    violation_lines,
)
from .options import (
    instance_options,
    json_option,
    protect_inputs,
    search_options,
    take_instance_options,
    take_search_options,
)


@click.command()
@click.argument("path", metavar="INSTANCE")
@search_options
@click.option("--initial", metavar="FILE", help="A plan to start from.")
@click.option(
    "-o", "--output", "outputs", multiple=True, metavar="FILE", help=".sol, .json, .csv, .xlsx or .geojson"
)
@click.option("--plot", metavar="FILE", help="Routes and convergence, as .png, .svg or .pdf.")
@json_option
@instance_options
def solve(
    path: str, initial: str | None, outputs: tuple[str, ...], plot: str | None, as_json: bool, **options: Any
) -> None:
    """Find a plan for INSTANCE: a VRPLIB file, a CSV or Excel list, or a shipped instance's name."""
    from .. import solver
    from ..formats.instances import read_instance
    from ..formats.solutions import describe, read_solution, require_output, write_solution
    from ..plot import plot_solution, require_picture

    reading = take_instance_options(options)
    search = take_search_options(options)
    instance = read_instance(path, **reading)
    protect_inputs([*outputs, plot], [path, reading["matrix"], reading["depot"]])
    for output in outputs:
        require_output(output, instance)
    if plot:
        require_picture(plot)
    start = read_solution(initial, instance) if initial else None
    if start is not None and not start.feasible:
        note(f"Warning: {initial} is infeasible ({start.violations[0]}), so it is repaired first.")
    status = 0
    try:
        with terminate_as_interrupt(), progress_bar() as show:
            result = solver.solve(instance, initial=start, callback=show, **search)
    except solver.Interrupted as interrupt:
        result, status = interrupt.result, INTERRUPTED
        note("Interrupted: this is the best plan so far.")

    # Printed before it is written, so that a disk that has filled up meanwhile does not lose the plan.
    try:
        if as_json:
            print_json(describe(instance, result))
        else:
            print_solution(instance, result)
            note(
                f"{instance.name}: {len(result.routes)} routes by {result.method} on {result.backend}, "
                f"population {result.population}, {result.generations} generations, {result.seconds:.1f} s"
            )
    finally:
        for output in outputs:
            write_solution(output, instance, result)
    if plot:
        plot_solution(plot, instance, result)
    if not result.feasible:
        note("\n".join(["No feasible plan was found. In the closest one:", *violation_lines(result)]))
    click.get_current_context().exit(status or (0 if result.feasible else FAILED))
