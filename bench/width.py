"""Does width become quality? The gap against population size, with each individual's steps held fixed."""

import statistics

import click
from common import (
    best_known,
    data,
    gap,
    paths_argument,
    print_header,
    print_row,
    seeds_option,
)

import gpu_cvrp as gc

SETTINGS = {
    **{f"{size:,}": {"population": size} for size in (2, 16, 128, 1024)},
    "Best of 1,024 independent chains": {"population": 1024, "independent": True},
}


@click.command(help=__doc__)
@paths_argument
@click.option("--generations", default=40)
@click.option("--steps", default=400, help="For each individual in a generation.")
@seeds_option
def main(paths, generations, steps, seeds):
    paths = paths or [data("X", "X-n251-k28.vrp")]
    print_header("Population", *(path.stem for path in paths))
    for label, options in SETTINGS.items():
        cells = []
        for path in paths:
            instance, budget = (
                gc.read_instance(path),
                {"generations": generations, "steps": steps, "parts": 1},
            )
            costs = [gc.solve(instance, seed=seed, **budget, **options).cost for seed in range(1, seeds + 1)]
            cells.append(f"{gap(statistics.mean(costs), best_known(path, instance)):.2f}%")
        print_row(label, *cells)
