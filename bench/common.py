"""What the benchmark scripts share."""

import csv
import io
import os
import re
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

import gpu_cvrp as gc

ROOT = Path(__file__).parents[1]
DATA_VARIABLE = "GPU_CVRP_DATA"
BREEDAM = {1: 1106, 2: 1506, 3: 1751, 4: 1470, 5: 950, 6: 969, 9: 1690, 10: 1026, 11: 1124}

seconds_option = click.option(
    "--seconds", type=click.FloatRange(0, min_open=True), default=10.0, show_default=True
)
seed_option = click.option("--seed", default=1, show_default=True)
seeds_option = click.option("--seeds", default=3, show_default=True, help="Runs of each instance.")
cores_option = click.option("--cores", default=2, show_default=True, help="For each solver.")
against_option = click.option("--against", metavar="COMMIT", help="Run that commit's package too.")
guesses_option = click.option(
    "--guesses",
    type=click.Choice(["fast", "slow", "both"]),
    default="both",
    show_default=True,
    help="The end of its range at which the model takes each figure that is a guess.",
)
paths_argument = click.argument("paths", nargs=-1, type=click.Path(exists=True, path_type=Path))


def data(*parts: str) -> Path:
    """A file or folder of the public instances, which must be there."""
    if not (folder := os.environ.get(DATA_VARIABLE)):
        raise click.UsageError(
            f"name the folder of instances with --data or {DATA_VARIABLE}: see docs/benchmarks.md"
        )
    if not (path := Path(folder, *parts)).exists():
        raise click.ClickException(f"{path} is missing: docs/benchmarks.md says where it is published")
    return path


@contextmanager
def checkout(commit: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        yield Path(folder)


def natural(path):
    return re.sub(r"\d+", lambda digits: digits[0].zfill(9), str(path))


def best_known(path, instance):
    """For reports only: no search ever sees it."""
    if path.stem.startswith("Bre-"):
        return BREEDAM[int(path.stem[4:])]
    if path.with_suffix(".sol").exists():
        plan = gc.read_solution(path.with_suffix(".sol"), instance)
        # The rich sets state their costs in other units.
        return plan.cost if instance._rules.stated else plan.stated_cost
    if (table := path.with_name("best-known.csv")).exists():
        with table.open() as file:
            return next(float(row["cost"]) for row in csv.DictReader(file) if row["instance"] == path.stem)
    return int(next(path.parent.glob(f"{path.stem}.*.tour")).name.split(".")[1])


def solved_and_scored(score, path, seconds, seed, cores):
    """What a benchmark's own `score(path, routes)` makes of our plan."""
    result = gc.solve(gc.read_instance(path), time_limit=seconds, seed=seed, backend="cpu", threads=cores)
    return score(path, result.routes)


def published_and_scored(score, path):
    """The same for the plan that lies beside an instance."""
    (plan,) = (own for own in path.parent.glob(f"{path.stem}.*") if own != path)
    return score(path, gc.read_solution(plan, gc.read_instance(path)).routes)


def gap(cost, best):
    return 100 * (cost - best) / best


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*cells):
    print()
    print_row(*cells)
    print_row("---", *["---:"] * (len(cells) - 1))


def print_machine():
    from gpu_cvrp.diagnostics.machine import describe_machine

    machine = describe_machine()
    print(
        f"{machine['cpu']}, {machine['threads']} threads;",
        ", ".join(map(" ".join, machine["versions"].items())),
        file=sys.stderr,
    )
