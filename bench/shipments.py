"""Shipments with the fewest routes first (Li and Lim; Sartori and Buriol), against the best known plans.

Every plan is scored again from the file, by code that the solver does not share.
"""

import itertools
import math
import statistics
from pathlib import Path

import click
import numpy as np
from common import cores_option, data, gap, natural, print_header, print_row, seed_option

import gpu_cvrp as gc

SETS = "LiLim", "Sartori"
SLACK = 1e-3  # in time: the solver's unrounded edges have six digits or more


def score(path: Path, routes: list[list[int]]) -> tuple[float, float]:
    """The routes and their distance; or inf if a rule is broken."""
    lines = [line.split() for line in path.read_text().splitlines() if line.strip()]
    nodes = np.array([line for line in lines if len(line) == 9 and line[0].isdigit()], float)
    if ["EDGES"] in lines:
        edges = np.array(lines[lines.index(["EDGES"]) + 1 :][: len(nodes)], float)
        count, capacity = math.inf, next(float(line[1]) for line in lines if line[0] == "CAPACITY:")
    else:
        edges = np.hypot(*(nodes[:, None, 1:3] - nodes[:, 1:3]).T)
        count, capacity = map(float, lines[0][:2])
    is_broken = sorted(itertools.chain(*routes)) != [*range(1, len(nodes))] or len(routes) > count
    distance = 0.0
    for route in routes:
        clock, load = nodes[0, 4], 0.0
        for at, (a, b) in enumerate(itertools.pairwise([0, *route, 0])):
            amount, opens, closes, service, pickup, delivery = nodes[b, 3:]
            distance, clock, load = distance + edges[a, b], max(clock + edges[a, b], opens), load + amount
            is_broken |= clock > closes + SLACK or load > capacity
            is_broken |= b > 0 and (pickup not in route[:at] if pickup else delivery not in route)
            clock += service
    return (math.inf, math.inf) if is_broken else (len(routes), distance)


def record_of(path: Path) -> tuple[float, float]:
    lines = next(path.parent.glob(f"{path.stem}.*.sol")).read_text(errors="replace").splitlines()
    return score(
        path, [[*map(int, line.split(":")[1].split())] for line in lines if line.startswith("Route")]
    )


@click.command(help=__doc__)
@click.argument("sets", nargs=-1, type=click.Choice(SETS))
@click.option("--seconds", type=click.FloatRange(0, min_open=True), default=30.0, show_default=True)
@seed_option
@cores_option
@click.option("--seeds", default=1, show_default=True, help="Runs of each instance, from --seed on.")
def main(sets: tuple[str, ...], seconds: float, seed: int, cores: int, seeds: int) -> None:
    for name in sets or SETS:
        print_header(f"{name}, {seconds:g} s", "Routes", "Record's", "Gap in distance, with as few")
        ours, theirs, gaps = 0.0, 0.0, []
        paths = sorted(data("rules", name).glob("*.txt"), key=natural)
        for path, own_seed in itertools.product(paths, range(seed, seed + seeds)):
            result = gc.solve(
                gc.read_instance(path), time_limit=seconds, seed=own_seed, backend="cpu", threads=cores
            )
            (routes, distance), (fewest, shortest) = score(path, result.routes), record_of(path)
            ours, theirs = ours + routes, theirs + fewest
            gaps += [gap(distance, shortest)] * (routes == fewest)
            print_row(path.stem, routes, fewest, f"{gaps[-1]:.3f}%" if routes == fewest else "")
        mean = statistics.mean(gaps or [math.nan])
        print_row(
            "All", f"{ours:g} ({gap(ours, theirs):+.1f}%)", f"{theirs:g}", f"{mean:.3f}%, of {len(gaps)}"
        )
