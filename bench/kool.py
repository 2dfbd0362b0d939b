"""The 10,000 instances of 100 customers of Kool et al. (2019), on which neural solvers are compared.

Without --device, the CPU solves them all. With it, one modelled multiprocessor solves a sample, in the time that the
whole device would have for it, and is compared with the CPU on that sample's share of an hour. No GPU is involved.
"""

import itertools
import time

import click
import numpy as np
from common import cores_option, guesses_option, print_header, print_row, seed_option
from model.devices import DEVICES, devices
from quality import score

import gpu_cvrp as gc

COUNT, HGS, HOUR = 10_000, 15.563, 3600


def kool():
    rng = np.random.RandomState(1234)
    depot, locs = rng.uniform(size=(COUNT, 2)), rng.uniform(size=(COUNT, 100, 2))
    return gc.Batch(coords=locs, depot=depot, demands=rng.randint(1, 10, size=(COUNT, 100)), capacity=50)


def scored(batch, results):
    return np.array(
        [score(instance, gc.to_routes(plan)) for instance, plan in zip(batch, results.plans, strict=True)]
    )


@click.command(help=__doc__)
@click.option("--seconds", "budgets", type=float, multiple=True, default=[HOUR], help="For the whole set.")
@click.option("--device", "name", type=click.Choice(list(DEVICES)))
@click.option("--sample", default=256, show_default=True)
@guesses_option
@seed_option
@cores_option
def main(budgets, name, sample, guesses, seed, cores):
    batch = kool()
    if name is None:
        print_header("Wall time", "Mean cost", "Above HGS", "Population")
        gc.solve(batch[:2], generations=1, backend="cpu")
        for seconds in budgets:
            began = time.perf_counter()
            results = gc.solve(batch, time_limit=seconds, seed=seed, backend="cpu", threads=cores)
            taken = time.perf_counter() - began
            costs = scored(batch, results)
            print_row(
                f"{taken:.1f} s",
                f"{costs.mean():.4f}",
                f"{costs.mean() / HGS - 1:.3%}",
                results[0].population,
            )
        return
    from model.virtual import modelled_device

    batch = batch[:sample]
    known = scored(
        batch, gc.solve(batch, time_limit=HOUR * sample / COUNT, seed=seed, backend="cpu", threads=cores)
    )
    print_header(
        f"Modelled {name}, from {sample} instances",
        "Mean cost above the CPU's hour",
        "Standard error",
        "Population",
    )
    for device, seconds in itertools.product(devices(name, guesses), budgets):
        own = seconds * device.multiprocessors * sample / COUNT
        with modelled_device(device, 1, own, cores):
            results = gc.solve(batch, time_limit=own, seed=seed + 1, backend="cuda")
        above = scored(batch, results) - known
        figures = (f"{value:.4f}" for value in (above.mean(), above.std() / sample**0.5))
        print_row(f"{seconds * results.seconds / own:.1f} s, {device.label}", *figures, results[0].population)
