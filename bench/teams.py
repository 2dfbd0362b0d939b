"""What a larger team gains: the gap after equally many rounds, for one plan in one part."""

import statistics

import click
from common import (
    best_known,
    data,
    gap,
    natural,
    print_header,
    print_row,
    seeds_option,
)

import gpu_cvrp as gc

GENERATIONS = 100


@click.command(help=__doc__)
@click.option("--rounds", default=50_000, show_default=True)
@click.option("--team", "teams", multiple=True, default=[1, 16], show_default=True)
@seeds_option
def main(rounds: int, teams: tuple[int, ...], seeds: int) -> None:
    run = {"population": 1, "parts": 1, "generations": GENERATIONS, "steps": rounds // GENERATIONS}
    print_header(f"{rounds:,} rounds, {seeds} seed(s)", *(f"Team of {team}" for team in teams))
    table = []
    for path in sorted(data("X").glob("*.vrp"), key=natural):
        instance = gc.read_instance(path)
        if instance.num_customers >= 300:
            costs = [
                [gc.solve(instance, seed=seed + 1, team=team, **run).cost for seed in range(seeds)]
                for team in teams
            ]
            table.append([gap(statistics.mean(row), best_known(path, instance)) for row in costs])
            print_row(path.stem, *(f"{cell:.2f}%" for cell in table[-1]))
    print_row("Mean", *(f"{statistics.mean(column):.2f}%" for column in zip(*table, strict=True)))
