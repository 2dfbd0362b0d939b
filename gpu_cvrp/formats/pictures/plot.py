"""A picture of a plan, and of the search that found it."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from ...errors import counted, file_error
from ...model.instance import Instance
from ...model.places import drawn_points, is_geographic, node_id
from ...model.solution import Solution
from ...model.timetable import path_of
from ...model.values import number
from ..files import PathLike
from .figures import new_figure, save_figure
from .timeline import draw_timeline

MOST_LABELS = 60


def plot_solution(path: PathLike, instance: Instance, solution: Solution) -> None:
    """The routes, where there are coordinates; their times, where they have any; and the search's convergence."""
    history = getattr(solution, "history", None)
    panels: list[tuple[float, Any, tuple[Any, ...]]] = [
        *[(7.0, _draw_routes, (instance, solution))] * (instance.coords is not None),
        *[(7.0, draw_timeline, (instance, solution))] * bool(solution.timetable),
        *[(4.5, _draw_convergence, (history, getattr(solution, "seconds", 0.0)))] * (history is not None),
    ]
    if not panels:
        raise file_error(path, None, f"cannot be drawn: {instance.name} has no coordinates")
    widths = [width for width, _, _ in panels]
    figure = new_figure(sum(widths), 6)
    for axes, (_, draw, arguments) in zip(
        figure.subplots(1, len(widths), width_ratios=widths, squeeze=False)[0], panels, strict=True
    ):
        draw(axes, *arguments)
    cost = f"{solution.cost:,}" if isinstance(solution.cost, int) else f"{solution.cost:,.2f}"
    verdict = "" if solution.feasible else ", infeasible"
    figure.suptitle(
        f"{instance.name}: {counted(len(solution.routes), 'route')}, cost {cost}{verdict}", parse_math=False
    )
    save_figure(path, figure)


def _draw_routes(axes: Any, instance: Instance, solution: Solution) -> None:
    from matplotlib import colormaps

    points, n = drawn_points(instance), instance.num_customers
    colours = [*colormaps["tab10"].colors, *colormaps["Dark2"].colors]
    size = max(0.6, min(5.0, 60 / math.sqrt(n + 1)))
    axes.plot(*points[instance.depots :].T, "o", color="0.6", markersize=size * 0.7)
    for at, route in enumerate(solution.routes):
        colour, path = colours[at % len(colours)], path_of(instance, route, solution._type(at))
        axes.plot(*points[route].T, "o-", color=colour, markersize=size, linewidth=size / 3)
        spokes = points[path[:2]].T, points[path[len(route) :]].T
        for spoke in spokes:
            axes.plot(
                *spoke, "--", color=colour, linewidth=size / 5, alpha=0.6 if n < 2000 else 0.15, zorder=1
            )
    axes.plot(*points[: instance.depots].T, "s", color="black", markersize=9)
    if solution.unserved:
        axes.plot(*points[solution.unserved].T, "x", color="0.4", markersize=size * 1.3, label="left out")
        axes.legend()
    amounts = defaultdict(list)
    for route, quantities in zip(solution.routes, solution.quantities or [], strict=False):
        for customer, amount in zip(route, quantities, strict=True):
            amounts[customer].append(amount)
    if split := [customer for customer, shares in amounts.items() if len(shares) > 1]:
        axes.plot(*points[split].T, "o", color="black", fillstyle="none", markersize=2 * size, label="split")
        axes.legend()
    for node in range(len(points)) if n <= MOST_LABELS else ():
        style = {"xytext": (4, 4), "textcoords": "offset points", "fontsize": 7, "parse_math": False}
        shares = f" ({'+'.join(map(number, amounts[node]))})" if len(amounts[node]) > 1 else ""
        axes.annotate(node_id(instance, node) + shares, points[node], **style)
    geographic = is_geographic(instance)
    stretch = 1 / max(0.05, math.cos(math.radians(points[:, 1].mean()))) if geographic else 1.0
    axes.set_aspect(stretch, adjustable="datalim")
    axes.set(xlabel="longitude" if geographic else "x", ylabel="latitude" if geographic else "y")


def _draw_convergence(axes: Any, history: Sequence[Any], seconds: float) -> None:
    if history:
        times, costs = [point.seconds for point in history], [point.cost for point in history]
        axes.step([*times, max(seconds, times[-1])], [*costs, costs[-1]], where="post")
    axes.set(xlabel="seconds", ylabel="best feasible cost")
    axes.ticklabel_format(useOffset=False)
    axes.grid(alpha=0.3)
