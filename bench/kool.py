"""The 10,000 instances of 100 customers of Kool et al. (2019), on which neural solvers are compared.

Without --device, the CPU solves them and COSTS, an .npy, gets the cost of each. With it, one modelled
multiprocessor solves a sample, in the time that the whole device would have for it. No GPU is involved. The
set's mean is then estimated from how the sample differs from the same instances in COSTS.
"""

import time

import click
import numpy as np
from common import cores_option, print_header, print_row, seed_option
from model.devices import DEVICES
from quality import score

import gpu_cvrp as gc

COUNT, HGS = 10_000, 15.563


def kool():
    rng = np.random.RandomState(1234)
    depot, locs = rng.uniform(size=(COUNT, 2)), rng.uniform(size=(COUNT, 100, 2))
    return gc.Batch(coords=locs, depot=depot, demands=rng.randint(1, 10, size=(COUNT, 100)), capacity=50)


def scored(batch, results):
    return np.array(
        [score(instance, gc.to_routes(plan)) for instance, plan in zip(batch, results.plans, strict=True)]
    )


@click.command(help=__doc__)
@click.argument("path", metavar="COSTS")
@click.option("--seconds", "budgets", type=float, multiple=True, default=[3600], help="For the whole set.")
@click.option("--device", "name", type=click.Choice(list(DEVICES)))
@click.option("--sample", default=256, show_default=True)
@seed_option
@cores_option
def main(path, budgets, name, sample, seed, cores):
    batch = kool()
    if name is None:
        print_header("Wall time", "Mean cost", "Above HGS", "Population")
        gc.solve(batch[:2], generations=1, backend="cpu")
        for seconds in budgets:
            began = time.perf_counter()
            results = gc.solve(batch, time_limit=seconds, seed=seed, backend="cpu", threads=cores)
            taken = time.perf_counter() - began
            np.save(path, costs := scored(batch, results))
            print_row(
                f"{taken:.1f} s",
                f"{costs.mean():.4f}",
                f"{costs.mean() / HGS - 1:.3%}",
                results[0].population,
            )
        return
    from model.virtual import modelled_device

    device, known = DEVICES[name], np.load(path)
    print_header(
        f"Modelled {name}, from {sample} instances", "Estimated mean", "Standard error", "Population"
    )
    for seconds in budgets:
        own = seconds * device.multiprocessors * sample / COUNT
        with modelled_device(device, 1, own, cores):
            results = gc.solve(batch[:sample], time_limit=own, seed=seed + 1, backend="cuda")
        above = scored(batch[:sample], results) - known[:sample]
        figures = (f"{value:.4f}" for value in (known.mean() + above.mean(), above.std() / sample**0.5))
        print_row(f"{seconds * results.seconds / own:.1f} s", *figures, results[0].population)
