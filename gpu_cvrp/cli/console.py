"""What the commands print."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from ..text import for_terminal

if TYPE_CHECKING:
    from ..model.instance import Instance
    from ..model.results import Progress
    from ..model.solution import Solution

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
MOST_VIOLATIONS = 20


def note(*lines: str) -> None:
    """On standard error. Here and in `say`, nothing in a line can steer the terminal or start another line."""
    click.echo("\n".join(map(for_terminal, lines)), err=True)


def say(*lines: str) -> None:
    click.echo("\n".join(map(for_terminal, lines)))


def print_json(value: Any) -> None:
    from ..formats.plans.plan_json import to_json

    click.echo(to_json(value))


def cost_text(cost: float, beside: float = 0) -> str:
    """With no more decimals than the cost that it stands `beside`."""
    if isinstance(cost, int):
        return str(cost)
    return f"{cost:.2f}" if max(abs(cost), beside) >= 100 else f"{cost:.6g}"


def print_solution(instance: Instance, solution: Solution) -> None:
    from ..formats.plans.sol import has_own_ids, quantity_line
    from ..model.places import moment, names_vehicles, node_id, type_name
    from ..model.timetable import path_of, working_hours

    own = has_own_ids(instance) and node_id(instance, 0) != str(instance.num_customers + 1)

    def listed(stops: list[int]) -> str:
        return ", ".join(node_id(instance, stop) for stop in stops) if own else " ".join(map(str, stops))

    for position, route in enumerate(solution.routes, 1):
        kind, visits = solution._type(position - 1), solution.timetable and solution.timetable[position - 1]
        about = [type_name(instance, kind)] * names_vehicles(instance)
        if instance.depots > 1:
            start, *_, end = path_of(instance, route, kind)
            onward = f" to {node_id(instance, end)}" if start != end < instance.depots else ""
            about.append(f"from {node_id(instance, start)}{onward}")
        if visits and instance.clock_times:
            about.append(" to ".join(moment(instance, time) for time in working_hours(visits)))
        about = about or ["ids"] * own
        say(f"Route #{position}{' (' + ', '.join(about) + ')' if about else ''}: {listed(route)}")
        if solution.quantities is not None:
            say(quantity_line(position, solution.quantities[position - 1]))
    if solution.unserved:
        say(f"Left out: {listed(solution.unserved)}")
    say(f"Cost {cost_text(solution.cost)}")


def note_hours(instance: Instance, solution: Solution) -> None:
    from ..model.timetable import total_time

    if solution.timetable and instance.clock_times:
        note(f"The plan takes {total_time(solution.timetable) / 60:,.1f} hours in all.")


def violation_lines(solution: Solution) -> list[str]:
    more = len(solution.violations) - MOST_VIOLATIONS
    return [f"  {line}" for line in solution.violations[:MOST_VIOLATIONS] + [f"and {more} more"] * (more > 0)]


def print_table(header: list[str], rows: list[list[str]], text_columns: int = 1) -> None:
    header, *rows = ([*map(for_terminal, row)] for row in (header, *rows))
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in [header, *rows]:
        cells = [
            c.ljust(widths[at]) if at < text_columns else c.rjust(widths[at]) for at, c in enumerate(row)
        ]
        click.echo("  ".join(cells).rstrip())


@contextmanager
def work_bar(total: float, what: str) -> Iterator[Callable[[float], object]]:
    """It appears only once the work has taken a moment."""
    from tqdm import tqdm

    with tqdm(
        total=total,
        bar_format="{percentage:3.0f}%|{bar}| {elapsed} " + what,
        leave=False,
        miniters=0,
        delay=0.5,
    ) as bar:
        yield bar.update


@contextmanager
def progress_bar(cost_name: str = "best") -> Iterator[Callable[[Progress], None] | None]:
    """A callback for `solve` that draws a bar, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    bars: list[Any] = []

    def show(progress: Progress) -> None:
        if not bars:  # not earlier, or the notices of start-up would break into it
            bars.append(
                tqdm(
                    total=1.0,
                    bar_format="{percentage:3.0f}%|{bar}| {elapsed} {desc}",
                    leave=False,
                    miniters=0,
                )
            )
        cost = f", {cost_name} {cost_text(progress.cost)}" if progress.cost < float("inf") else ""
        bars[0].set_description_str(
            f"generation {progress.generation}{cost}" if progress.generation or cost else "", False
        )
        bars[0].update(progress.fraction - bars[0].n)

    try:
        yield show
    finally:
        for bar in bars:
            bar.close()
