"""`sample` beside the same sampling in PyTorch, on the same threads.

PyTorch moves all ants at once, masks what is served or does not fit, and draws with `multinomial`. The mean costs of
the two must agree.
"""

from typing import Any

import click
import numpy as np
from batches import compare
from common import cores_option, print_header

import gpu_cvrp as gc

CAPACITIES = {100: 50, 1000: 200}  # by the customers


def in_torch(weights: Any, demands: Any, capacity: int, ants: int) -> Any:
    import torch

    here, load = torch.zeros(ants, dtype=torch.long), torch.zeros(ants)
    rows, waiting, stops = torch.arange(ants), torch.ones(ants, len(demands)), []
    while True:
        waiting[rows, here] = 0
        is_done = waiting[:, 1:].sum(1) == 0
        if is_done.all():
            return torch.stack(stops, 1).numpy()
        waiting[:, 0] = (here != 0) | is_done
        fitting = demands <= (capacity - load)[:, None]
        here = torch.multinomial(weights[here] * waiting * fitting, 1)[:, 0]
        load = (load + demands[here]) * (here != 0)
        stops.append(here)


def compare_on(customers: int, ants: int, cores: int) -> None:
    import torch

    rng, capacity = np.random.default_rng(0), CAPACITIES[customers]
    coords, demands = rng.random((customers + 1, 2)), np.append(0, rng.integers(1, 10, customers))
    weights = np.float32(1 / (np.hypot(*(coords[:, None] - coords).T) + 1e-3) ** 2)
    ev = gc.Evaluator(gc.Instance(coords=coords, demands=demands, capacity=capacity), "cpu", cores)
    tensors = torch.from_numpy(weights), torch.from_numpy(demands).float()

    def agree(*both: Any) -> bool:
        ours, theirs = map(ev.evaluate, both)
        error = np.sqrt((ours.cost.var() + theirs.cost.var()) / ants)
        return all([*ours.feasible, *theirs.feasible, abs(ours.cost.mean() - theirs.cost.mean()) < 4 * error])

    calls = lambda: ev.sample(weights, ants), lambda: in_torch(*tensors, capacity, ants)
    compare(f"{ants:,} ants, {customers:,} customers", *calls, agree, repeats=3, run=3)


@click.command(help=__doc__)
@click.option("--ants", "colonies", type=int, multiple=True, default=(20, 200), show_default=True)
@cores_option
def main(colonies: tuple[int, ...], cores: int) -> None:
    import torch

    torch.set_num_threads(cores)
    torch.manual_seed(0)
    print_header("Medians", "gpu-cvrp", f"PyTorch {torch.__version__}", "Times as fast")
    for customers in CAPACITIES:
        for ants in colonies:
            compare_on(customers, ants, cores)
