"""Start-up time of the command line, and how closely a time limit is kept."""

import statistics
import subprocess
import sys
import time

import click
from common import (
    print_header,
    print_row,
)

import gpu_cvrp as gc


def wall(*arguments):
    began = time.perf_counter()
    subprocess.run([sys.executable, "-m", "gpu_cvrp", *arguments], check=True, capture_output=True)
    return time.perf_counter() - began


@click.command(help=__doc__)
def main():
    print_header("Command", "Median of 7, warm")
    for command in (
        "--help",
        "solve example --generations 1",
        "solve example --generations 0 --method cluster-rank",
    ):
        print_row(
            f"`gpu-cvrp {command}`",
            f"{statistics.median([wall(*command.split()) for _ in range(8)][1:]):.2f} s",
        )
    limits = (0.5, 2.0)
    print_header("Method, population", *(f"Worst miss of {limit:g} s" for limit in limits))
    for method in ("ruin-recreate", "cluster-rank"):
        gc.solve(gc.read_instance("example"), method=method, generations=1)
        for population in (None, 4096):
            misses = {limit: [] for limit in limits}
            for name in ("random-100", "random-1000"):
                for limit in limits:
                    instance, began = gc.read_instance(name), time.perf_counter()
                    gc.solve(instance, method=method, population=population, time_limit=limit)
                    misses[limit].append(time.perf_counter() - began - limit)
            print_row(
                f"{method}, {population or 'default'}",
                *(f"{max(m, key=abs):+.2f} s" for m in misses.values()),
            )
