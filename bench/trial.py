"""Judges a change to the search: paired runs on many instances and seeds, with the standard error.

The candidate is this checkout, with any --set options. The baseline is --against COMMIT, or else this checkout
with its defaults. Each pair of runs has one instance, one seed and one core.

Every third instance of a SET is held out. Tune without those, and run --held-out once, on the final change.
"""

import json
import math
import os
import queue
import statistics
import subprocess
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import click
from common import ROOT, checkout, cores_option, gap, print_header, print_row, seconds_option, seeds_option
from sets import best_known_cost, instance_paths, rounding_of

from gpu_cvrp.cli.options import method_settings

HELD_OUT = 3  # one instance in so many

# It uses only what every release has, since it also runs under an earlier commit.
SOLVER = """if True:
    import json, sys
    import gpu_cvrp as gc

    for line in sys.stdin:
        path, rounding, options = json.loads(line)
        result = gc.solve(gc.read_instance(path, rounding), backend="cpu", threads=1, **options)
        print(result.cost if result.feasible else "inf", flush=True)
"""


class Solver:
    """A process that solves with the package in one folder."""

    def __init__(self, process: "subprocess.Popen[str]", options: dict[str, Any]) -> None:
        self.process, self.options = process, options

    def cost(self, path: Path, **run: Any) -> float:
        assert self.process.stdin and self.process.stdout
        job = [str(path), rounding_of(path), {**self.options, **run}]
        print(json.dumps(job), file=self.process.stdin, flush=True)
        if not (answer := self.process.stdout.readline()):
            raise click.ClickException(f"the solver failed on {path}")
        return float(answer)


@contextmanager
def solver_in(folder: Path, options: dict[str, Any]) -> Iterator[Solver]:
    environment, pipe = {**os.environ, "PYTHONPATH": str(folder)}, subprocess.PIPE
    command = [sys.executable, "-c", SOLVER]
    with subprocess.Popen(
        command, cwd=folder, env=environment, stdin=pipe, stdout=pipe, text=True
    ) as process:
        yield Solver(process, options)


def part_of(paths: Sequence[Path], held_out: bool) -> list[Path]:
    return [path for at, path in enumerate(paths, 1) if (at % HELD_OUT == 0) == held_out]


def mean_and_error(values: Sequence[float]) -> str:
    if not all(map(math.isfinite, values)):
        return "infeasible"
    error = f" ± {statistics.stdev(values) / math.sqrt(len(values)):.3f}" if len(values) > 1 else ""
    return f"{statistics.mean(values):+.3f}{error}"


def print_pairs(name: str, pairs: Sequence[Sequence[float]]) -> None:
    means = (f"{sum(column) / len(pairs):.3f}%" for column in zip(*pairs, strict=True))
    print_row(name, *means, mean_and_error([candidate - baseline for baseline, candidate in pairs]))


@click.command(help=__doc__)
@click.argument("sets", metavar="SET...", nargs=-1, required=True)
@click.option("--against", metavar="COMMIT", help="The baseline.")
@method_settings
@click.option("--held-out", is_flag=True, help="Take the instances that are held out, and not the others.")
@seconds_option
@click.option("--generations", type=click.IntRange(1), help="In place of the time limit.")
@seeds_option
@cores_option
def main(
    sets: Sequence[str],
    against: str | None,
    settings: dict[str, Any],
    held_out: bool,
    seconds: float,
    generations: int | None,
    seeds: int,
    cores: int,
) -> None:
    paths = [path for name in sets for path in part_of(instance_paths(name), held_out)]
    if not paths:
        raise click.UsageError("these sets are too small to hold an instance out")
    budget = {"generations": generations} if generations else {"time_limit": seconds}
    idle: queue.Queue[list[Solver]] = queue.Queue()

    def paired_gaps(job: tuple[Path, int]) -> list[float]:
        (path, seed), solvers = job, idle.get()
        try:
            costs = [solver.cost(path, seed=seed, **budget) for solver in solvers]
        finally:
            idle.put(solvers)
        return [gap(cost, best_known_cost(path)) for cost in costs]

    with ExitStack() as stack:
        sides = (stack.enter_context(checkout(against)) if against else ROOT, {}), (ROOT, settings)
        for _ in range(cores):
            solvers = [stack.enter_context(solver_in(*side)) for side in sides]
            for solver in solvers:
                for path in paths:  # so that nothing compiles beside a timed run
                    solver.cost(path, generations=1)
            idle.put(solvers)
        pool = stack.enter_context(ThreadPoolExecutor(cores))
        found = pool.map(paired_gaps, [(path, seed) for path in paths for seed in range(1, seeds + 1)])
        print_header(f"{seeds} seed(s)", "Baseline", "Candidate", "Change, in points")
        pairs: list[list[float]] = []
        for path in paths:
            pairs += [next(found) for _ in range(seeds)]
            print_pairs(path.stem, pairs[-seeds:])
        print_pairs("Mean", pairs)
