"""RouteFinder's 48 variants as batches, beside its reference plans, for which PyVRP had 20 s an instance.

Every plan is scored again from the file's arrays, by code that the solver does not share. With --device, one modelled
multiprocessor solves a variant's sample, in the time that the whole device would have for it. No GPU is involved.
"""

import math
import statistics
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import click
import numpy as np
from common import cores_option, data, gap, guesses_option, print_header, print_row, seed_option
from model.devices import DEVICES, devices

import gpu_cvrp as gc

SLACK = 1e-5  # for the float32 of the files
WHOLE_SET = 1_000  # instances of a variant, of which the files hold a sample
REFERENCE_SLACK = 0.01  # their plans were found on edges that are rounded to 0.001


def routes_of(actions: Sequence[int], depots: int) -> list[list[int]]:
    """Each begins with its depot."""
    routes = [[0]]
    for node in actions:
        if node < depots:
            routes.append([])
        routes[-1].append(node)
    return [route for route in routes if len(route) > 1]


def _is_loaded_well(own: Mapping[str, Any], customers: list[int]) -> bool:
    delivered = own["demand_linehaul"][customers]
    collected = own["demand_backhaul"][customers] if "demand_backhaul" in own else 0 * delivered
    loads = delivered.sum() + np.cumsum([0, *(collected - delivered)])
    is_late_delivery = (np.cumsum(collected) > 0) & (delivered > 0)
    is_in_order = own.get("backhaul_class", [2])[0] == 2 or not is_late_delivery.any()
    return bool(is_in_order and loads.max() <= own["vehicle_capacity"][0] + SLACK)


def _is_on_time(own: Mapping[str, Any], nodes: list[int], legs: list[float], slack: float) -> bool:
    time = own["time_windows"][nodes[0], 0]
    for node, leg in zip(nodes[1:], legs, strict=True):
        time = max(time + leg / own["speed"][0], own["time_windows"][node, 0])
        if time > own["time_windows"][node, 1] + slack:
            return False
        time += own["service_time"][node]
    return True


def score(arrays: Mapping[str, Any], index: int, actions: Sequence[int], slack: float = SLACK) -> float:
    """The cost of one instance's plan, or inf if it breaks a rule."""
    own = {name: array[index].astype(float) for name, array in arrays.items()}
    depots, cost = int(own["num_depots"][0]), 0.0
    routes = routes_of(actions, depots)
    if sorted(node for route in routes for node in route[1:]) != list(range(depots, len(own["locs"]))):
        return math.inf
    for route in routes:
        nodes = route if own.get("open_route", [0])[0] else [*route, route[0]]
        legs = [math.dist(own["locs"][a], own["locs"][b]) for a, b in pairwise(nodes)]
        if (
            not _is_loaded_well(own, [node - depots for node in route[1:]])
            or sum(legs) > own.get("distance_limit", [math.inf])[0] + slack
            or ("time_windows" in own and not _is_on_time(own, nodes, legs, slack))
        ):
            return math.inf
        cost += sum(legs)
    return cost


def mean_score(arrays: Mapping[str, Any], actions: Any, slack: float = SLACK) -> float:
    return statistics.mean(score(arrays, at, row, slack) for at, row in enumerate(actions.tolist()))


def on_model(batch: gc.Batch, device: Any, seconds: float, seed: int, cores: int) -> gc.Results:
    from model.virtual import modelled_device

    own = seconds * device.multiprocessors * len(batch) / WHOLE_SET
    with modelled_device(device, 1, own, cores):
        return gc.solve(batch, time_limit=own, seed=seed, backend="cuda")


@click.command(help=__doc__)
@click.argument("variants", nargs=-1)
@click.option(
    "--seconds",
    default=0.2,
    show_default=True,
    help="Of one core for each instance, or of --device for 1,000.",
)
@click.option("--device", "modelled", type=click.Choice(list(DEVICES)))
@guesses_option
@seed_option
@cores_option
def main(
    variants: Sequence[str], seconds: float, modelled: str | None, guesses: str, seed: int, cores: int
) -> None:
    folder = data("rules", "RouteFinder")
    names = variants or sorted(path.name.split(".")[0] for path in folder.glob("*.plans.npz"))
    for device in devices(modelled, guesses) if modelled else [None]:
        title = (
            f"Modelled {device.label}, {seconds:g} s for {WHOLE_SET:,}" if device else f"{seconds:g} s each"
        )
        print_header(title, "Mean cost", "The reference's", "Gap")
        gaps = []
        for name in names:
            arrays, batch = dict(np.load(folder / f"{name}.npz")), gc.read_batch(folder / f"{name}.npz")
            reference = mean_score(arrays, np.load(folder / f"{name}.plans.npz")["actions"], REFERENCE_SLACK)
            if device:
                results = on_model(batch, device, seconds, seed, cores)
            else:
                results = gc.solve(
                    batch, time_limit=seconds * len(batch) / cores, seed=seed, backend="cpu", threads=cores
                )
            cost = mean_score(arrays, gc.Evaluator(batch, "cpu").to_actions(results.plans))
            gaps.append(gap(cost, reference))
            print_row(name, f"{cost:.3f}", f"{reference:.3f}", f"{gaps[-1]:.2f}%")
        print_row("Mean", "", "", f"{statistics.mean(gaps):.2f}%, and at most {max(gaps):.2f}%")
