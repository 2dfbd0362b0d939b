"""The cluster-rank method on Van Breedam's instances, beside Table 7 of Frutos and Tohme (2012)."""

import statistics
from pathlib import Path

import click
from common import BREEDAM, DATA, gap, print_header, print_machine, print_row

import gpu_cvrp as gc

TABLE_7 = {1: 1157, 2: 1587, 3: 1751, 4: 1470, 5: 985, 6: 979, 9: 1790, 10: 1026, 11: 1187}
SETTINGS = {"Defaults": {}, "polish=0": {"polish": 0}}


@click.command(help=__doc__)
@click.option("--seconds", default=10.0)
@click.option("--seed", default=1)
@click.option("--data", type=click.Path(exists=True, path_type=Path), default=DATA)
def main(seconds, seed, data):
    print_machine()
    print_header("Instance", "Best known", "Paper", *SETTINGS)
    gaps = []
    for number, best in BREEDAM.items():
        instance, costs = gc.read_instance(data / "Breedam" / f"Bre-{number}.vrp"), [TABLE_7[number]]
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


if __name__ == "__main__":
    main()
