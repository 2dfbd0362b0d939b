"""A picture of when each route drives, waits and serves."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

from ...model.instance import Instance
from ...model.places import moment, names_vehicles, node_id, type_name
from ...model.rule_set import windows_of
from ...model.solution import Solution

COLOURS = {
    "loading": "#2ca02c",
    "driving": "#c5cbd3",
    "waiting": "#f2c14e",
    "serving": "#1f77b4",
    "break": "#9467bd",
    "late": "#d62728",
}
MOST_LABELS = 60


def draw_timeline(axes: Any, instance: Instance, solution: Solution) -> None:
    from matplotlib.ticker import FuncFormatter, MultipleLocator

    bars: dict[str, list[tuple[int, float, float]]] = defaultdict(list)
    closes, is_small = windows_of(instance)[:, 1], instance.num_customers <= MOST_LABELS
    for row, visits in enumerate(solution.timetable or []):
        bars["loading"] += [(row, visits[0].arrival, visits[0].departure)] * (
            visits[0].arrival < visits[0].departure
        )
        bars["break"] += [
            (row, rest.start, rest.end) for rest in (solution.breaks[row] if solution.breaks else ())
        ]
        bars["loading"] += [
            (row, one.arrival, one.departure) for one in visits[1:-1] if one.node < instance.depots
        ]
        for before, visit in pairwise(visits):
            start = visit.arrival + visit.wait
            bars["driving"].append((row, before.departure, visit.arrival))
            bars["waiting"] += [(row, visit.arrival, start)] * (visit.wait > 0)
            if visit.node >= instance.depots:
                bars["late" if start > closes[visit.node] + 1e-6 else "serving"].append(
                    (row, start, visit.departure)
                )
            if visit.node >= instance.depots and is_small:
                style = {"fontsize": 6, "rotation": 25, "parse_math": False}
                axes.text(start, row - 0.2, node_id(instance, visit.node), **style)
    for name, colour in COLOURS.items():
        if bars[name]:
            rows, starts, ends = zip(*bars[name], strict=True)
            widths = [end - start for start, end in zip(starts, ends, strict=True)]
            axes.barh(
                rows,
                widths,
                0.15 if name == "driving" else 0.35,
                starts,
                color=colour,
                edgecolor=colour,
                linewidth=0.4,
                label=name,
            )
    rows = tuple(range(0, len(solution.routes), 1 + len(solution.routes) // 40))
    names = [
        f"{row + 1}" + f" {type_name(instance, solution._type(row))}" * names_vehicles(instance)
        for row in rows
    ]
    axes.set_yticks(rows, names, fontsize=8, parse_math=False)
    axes.set(ylim=(len(solution.routes) - 0.5, -0.9), xlabel="time", ylabel="route")
    if instance.clock_times:
        first, last = axes.get_xlim()
        axes.xaxis.set_major_locator(
            MultipleLocator(15 if last - first < 120 else 60 * (1 + (last - first) // 600))
        )
        axes.xaxis.set_major_formatter(FuncFormatter(lambda time, _: moment(instance, time)))
    axes.grid(axis="x", alpha=0.3)
    axes.set_axisbelow(True)
    axes.use_sticky_edges = False
    axes.legend(ncols=len(COLOURS), fontsize=8, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
