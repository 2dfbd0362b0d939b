"""Draws the gap against time for gpu-cvrp, PyVRP and HGS, with the same cores, to docs/convergence.png."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import click
import numpy as np
from common import (
    best_known,
    cores_option,
    data,
    gap,
    paths_argument,
    seconds_option,
)
from peers import run_pyvrp
from quality import read, run

import gpu_cvrp as gc
from gpu_cvrp.formats.pictures.figures import new_figure, save_figure


def pyvrp_history(path, seconds, seed):
    return run_pyvrp(read(path), seconds, seed)[1]


@click.command(help=__doc__)
@paths_argument
@seconds_option
@cores_option
@click.option("--output", default=Path(__file__).parents[1] / "docs" / "convergence.png")
def main(paths, seconds, cores, output):
    paths = paths or [data("X", f"X-{name}.vrp") for name in ("n251-k28", "n801-k40")]
    figure = new_figure(5 * len(paths), 3.8)
    with ProcessPoolExecutor(cores, multiprocessing.get_context("spawn")) as pool:
        for axes, path in zip(figure.subplots(1, len(paths), squeeze=False)[0], paths, strict=True):
            best = best_known(path, read(path))
            ours = gc.solve(read(path), time_limit=seconds, seed=1, backend="cpu", threads=cores).history
            theirs = pool.map(pyvrp_history, [path] * cores, [seconds] * cores, range(1, cores + 1))
            curves = {
                "gpu-cvrp": [(p.seconds, p.cost) for p in ours],
                "PyVRP": [p for run in theirs for p in run],
            }
            for label, points in curves.items():
                times, costs = np.array(sorted([*points, (seconds, np.inf)])).T
                axes.step(times, gap(np.minimum.accumulate(costs), best), where="post", label=label)
            cost, taken = run("HGS", path, seconds, 1, cores, pool, None)
            axes.plot(taken, gap(cost, best), "o", label="HGS (reports only its end)")
            axes.set(title=path.stem, xlabel="seconds", ylabel="gap to best known, %", ylim=(0, 6))
            axes.grid(alpha=0.3)
    figure.axes[0].legend()
    save_figure(output, figure)
