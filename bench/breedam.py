"""The cluster-rank method on Van Breedam's instances, beside Table 7 of Frutos and Tohme (2012)."""

import statistics

import click
from common import (
    BREEDAM,
    data,
    gap,
    print_header,
    print_row,
    seconds_option,
    seed_option,
)

import gpu_cvrp as gc

TABLE_7 = {1: 1157, 2: 1587, 3: 1751, 4: 1470, 5: 985, 6: 979, 9: 1790, 10: 1026, 11: 1187}
SETTINGS = {"Defaults": {}, "polish=0": {"polish": 0}}


@click.command(help=__doc__)
@seconds_option
@seed_option
def main(seconds, seed):
    print_header("Instance", "Best known", "Paper", *SETTINGS)
    gaps = []
    for number, best in BREEDAM.items():
        instance, costs = gc.read_instance(data("Breedam", f"Bre-{number}.vrp")), [TABLE_7[number]]
        for options in SETTINGS.values():
            result = gc.solve(
                instance,
                method="cluster-rank",
                time_limit=seconds,
                seed=seed,
                backend="cpu",
                threads=2,
                **options,
            )
            assert result.feasible
            costs.append(result.cost)
        print_row(f"Bre-{number}", best, *costs)
        gaps.append([gap(cost, best) for cost in costs])
    print_row("Mean gap", "", *(f"{statistics.mean(column):.2f}%" for column in zip(*gaps, strict=True)))
