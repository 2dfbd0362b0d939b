"""Kills, interrupts and local Dask workers, on real processes. With no PART, all three."""

import json
import pickle
import random
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import click
import numpy as np
from common import (
    print_header,
    print_row,
)

import gpu_cvrp as gc
from gpu_cvrp.evaluator.dask_client import connected
from gpu_cvrp.search.checkpoint import read_checkpoint
from gpu_cvrp.search.methods import methods_for

SOLVE = [sys.executable, "-m", "gpu_cvrp", "solve", "--backend", "cpu", "--json"]
ISLAND_SECONDS = 10
ISLAND = {"population": 4, "steps": 1000, "backend": "cpu"}  # so that every generation is the same work
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}


def saving(command, path):
    """A process that has saved to `path` once more, and so is searching, or else has ended."""
    before = path.exists() and path.stat().st_mtime_ns
    process = subprocess.Popen(command, **PIPES)
    while process.poll() is None and (path.exists() and path.stat().st_mtime_ns) == before:
        time.sleep(0.005)
    return process


def kills(folder):
    """Each generation is saved, so that some kills fall in the middle of a save."""
    command, rng = [*SOLVE, "clustered-250", "--generations", "60", "--population", "2"], random.Random(0)
    same = killed = 0
    for trial in range(20):
        path, run = folder / f"{trial}.checkpoint", [*command, "--seed", str(trial)]
        unbroken = gc.solve(gc.read_instance("clustered-250"), generations=60, population=2, seed=trial)
        with saving([*run, "--checkpoint", path, "--checkpoint-interval", "0"], path) as process:
            with suppress(subprocess.TimeoutExpired):
                process.wait(rng.random() * unbroken.seconds)
            process.kill()
        killed += process.returncode == -signal.SIGKILL
        resumed = subprocess.run([*run, "--resume", path], check=True, **PIPES)
        same += json.loads(resumed.stdout)["routes"] == unbroken.routes
    print(f"\n{killed} of 20 runs were killed; resumed, {same} of 20 ended with the plan of an unbroken run.")


def signals(folder):
    print_header("random-1000, from the signal to exit 130", "SIGINT", "SIGTERM")
    runs = [["--method", method] for method in methods_for(False)]
    runs += [["--method", method, "--split-deliveries"] for method in methods_for(True)]
    for arguments in runs:
        cells = []
        for number in (signal.SIGINT, signal.SIGTERM):
            path, plan = folder / "run", folder / "plan.json"
            files = ["--checkpoint", path, "-o", plan]
            with saving([*SOLVE, "random-1000", "--time-limit", "600", *files, *arguments], path) as process:
                time.sleep(0.7)
                began = time.perf_counter()
                process.send_signal(number)
                process.communicate()
            cells.append(f"{time.perf_counter() - began:.2f} s")
            assert process.returncode == 130 and json.loads(plan.read_text())["feasible"]
            path.unlink(), plan.unlink()
        print_row(f"`{' '.join(arguments)}`", *cells)


def rates(workers, ev, genes, catalogue, expected, path):
    """Chromosomes a second through the pipeline, and generations a second over all islands."""
    with connected(workers, None, "cpu", 1) as client:
        ev.pipeline(genes[:2000], catalogue, dissolve_singletons=True, client=client)
        began = time.perf_counter()
        scores = ev.pipeline(genes, catalogue, dissolve_singletons=True, client=client)
        taken = time.perf_counter() - began
        gc.solve(ev.instance, time_limit=ISLAND_SECONDS, **ISLAND, client=client, checkpoint=path)
    assert np.array_equal(scores.cost, expected)
    state = read_checkpoint(path, ev.instance).state
    return len(genes) / taken, sum(state[f"{island}.facts"][2] for island in range(workers)) / ISLAND_SECONDS


def epoch_bytes(instance):
    """What one island of a large population gets and hands back, as pickled for Dask."""
    from gpu_cvrp.search.distributed.island import MIGRANTS, Epoch, Report
    from gpu_cvrp.search.methods.base import Best

    plans = gc.Evaluator(instance, "cpu").nearest_neighbour(MIGRANTS)
    migrants = plans, np.zeros(MIGRANTS, np.int64)
    messages = (
        Epoch(0.0, 0.0, 0.0, None, True, migrants, False),
        Report(0, Best(0, plans[0]), migrants, 1, {}, None),
    )
    return sum(len(pickle.dumps(message)) for message in messages)


def dask(folder):
    instance = gc.read_instance("random-100")
    ev, catalogue = gc.Evaluator(instance, "cpu", 1), gc.Catalogue.build(instance)
    genes = ev.random_genes(catalogue, 400_000)
    expected = gc.Evaluator(instance, "cpu").pipeline(genes, catalogue, dissolve_singletons=True).cost
    rounds = [
        [rates(workers, ev, genes, catalogue, expected, folder / "run") for workers in (1, 2)]
        for _ in range(3)
    ]
    print_header("random-100, median of 3", "One worker", "Two workers", "Ratio")
    for at, label in enumerate(("Sharded pipeline, chromosomes/s", "Islands, generations/s")):
        first, second = (statistics.median(turn[side][at] for turn in rounds) for side in (0, 1))
        print_row(label, f"{first:,.0f}", f"{second:,.0f}", f"{second / first:.2f}")
    print_header("Instance", "Bytes for an island in an epoch")
    for name in ("random-100", "random-1000"):
        print_row(name, f"{epoch_bytes(gc.read_instance(name)):,}")


PARTS = {"kills": kills, "signals": signals, "dask": dask}


@click.command(help=__doc__)
@click.argument("parts", metavar="[PART]...", nargs=-1, type=click.Choice(list(PARTS)))
def main(parts):
    gc.solve(gc.read_instance("clustered-250"), generations=1)  # compiles
    for part in parts or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            PARTS[part](Path(folder))
