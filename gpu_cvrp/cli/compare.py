"""gpu-cvrp compare"""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import click

from ..errors import counted, file_error
from .console import FAILED, cost_text, note, print_json, print_table, progress_bar, violation_lines
from .options import instance_options, json_option, search_options, take_instance_options, take_search_options

Day = dict[str, Any]


@click.command()
@click.argument("path", metavar="INSTANCE", required=False)
@click.argument("yours", metavar="PLAN", required=False)
@click.argument("other", metavar="[OTHER]", required=False)
@click.option(
    "--costs", metavar="FILE", help="Only test a table of days whose last two columns are the two costs."
)
@click.option("-o", "--output", metavar="FOLDER", help="Write our plan for each day here, as a route sheet.")
@json_option
@search_options
@instance_options
def compare(
    path: str | None,
    yours: str | None,
    other: str | None,
    costs: str | None,
    output: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Compare your PLAN for INSTANCE with ours, or with OTHER.

    For several days give folders: files pair up by name, as orders/mon.csv with plans/mon.csv. With one
    folder, a day's plan is named as mon.sol or mon.plan.csv. The time limit is for each day.
    """
    from ..diagnostics.statistics import paired_test

    if (costs is None) == (path is None):
        raise click.UsageError("give an INSTANCE and a PLAN, a folder of days, or --costs")
    reading = take_instance_options(options)
    days = _read_costs(costs) if costs else _cost_days(path or "", yours, other, output, reading, options)
    for day in days:
        day["saving"] = day["yours"] - day["ours"]
        day["saving_percent"] = 100 * day["saving"] / day["yours"] if day["yours"] else 0.0
    usable = [day for day in days if math.isfinite(day["saving"])]
    test = paired_test([day["yours"] for day in usable], [day["ours"] for day in usable])
    total = sum(day["saving"] for day in usable)
    if as_json:
        print_json({"days": days, "total_saving": total, "test": test and test._asdict()})
    else:
        print_table(["day", "yours", "ours", "saving", "%"], [_table_row(day) for day in days])
        if len(days) > 1:
            click.echo(f"Total saving over {counted(len(usable), 'day')}: {cost_text(total)}")
            click.echo(
                f"Paired t-test: mean saving {test.mean_saving:.2f} a day, 95% interval {test.interval[0]:.2f} to "
                f"{test.interval[1]:.2f}, t = {test.t:.2f}, p = {test.p:.2g}"
                if test
                else "No t-test: the savings do not vary."
            )
    feasible = all(day.get("yours_feasible", True) and day.get("ours_feasible", True) for day in days)
    click.get_current_context().exit(0 if feasible else FAILED)


def _table_row(day: Day) -> list[str]:
    costs = [
        cost_text(day[who]) + ("" if day.get(f"{who}_feasible", True) else " (infeasible)")
        for who in ("yours", "ours")
    ]
    return [day["day"], *costs, cost_text(day["saving"], beside=day["yours"]), f"{day['saving_percent']:.1f}"]


def _read_costs(path: str) -> list[Day]:
    from ..formats.cells import is_number
    from ..formats.table import is_no_note, pick, read_tables

    table = pick(path, read_tables(path), None, "keep only the table of costs", is_no_note)
    width = len(table.rows[-1].cells)
    rows = table.rows[not is_number(table.rows[0].text(width - 1)) :]
    if width < 2 or not rows:
        raise table.fail(table.rows[-1].line, "expected a row for each day that ends with two costs")
    table.learn_decimal(cell for row in rows for cell in row.cells[-2:])
    return [
        {
            "day": row.text(0) if width > 2 else str(position),
            "yours": table.number(row, width - 2, "the first cost"),
            "ours": table.number(row, width - 1, "the second cost"),
        }
        for position, row in enumerate(rows, 1)
    ]


def _cost_days(
    path: str,
    yours: str | None,
    other: str | None,
    output: str | None,
    reading: dict[str, Any],
    options: dict[str, Any],
) -> list[Day]:
    from ..evaluator.solvable import require_solvable
    from ..formats.days import pair_days
    from ..formats.instances import read_instance
    from ..formats.lists.companions import companion_files
    from ..formats.solutions import read_solution, require_output, write_solution
    from ..search.solver import solve

    search = take_search_options(options)
    if not Path(path).is_dir() and yours is None:
        raise click.UsageError("give the PLAN to compare, or a folder of days")
    files = pair_days(Path(path), Path(yours or path), other and Path(other), companion_files(reading))

    # Everything is read and checked before the first search.
    loaded = []
    for name, instance_path, *plan_paths in files:
        instance = read_instance(instance_path, **reading)
        require_solvable(instance)
        target = Path(output, f"{name}.ours.csv") if output else None
        if target:
            try:
                target.parent.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise file_error(target.parent, None, f"cannot be made: {error.strerror}") from None
            require_output(target, instance)
        loaded.append(
            (name, instance, [read_solution(plan, instance) for plan in plan_paths if plan], target)
        )

    days = []
    for name, instance, plans, target in loaded:
        if len(plans) == 1:
            with progress_bar() as show:
                plans.append(solve(instance, callback=show, **search))
        if target:
            write_solution(target, instance, plans[1])
        day: Day = {"day": name}
        for who, plan in zip(("yours", "ours"), plans, strict=True):
            day |= {who: plan.cost, f"{who}_feasible": plan.feasible, f"{who}_routes": len(plan.routes)}
            day |= {f"{who}_violations": plan.violations, f"{who}_unserved": len(plan.unserved)}
            if not plan.feasible:
                note(f"Warning: on {name}, {who} is infeasible:", *violation_lines(plan))
        days.append(day)
    return days
