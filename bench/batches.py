"""The operators on a batch: against a loop over its instances, against PyTorch, and their memory."""

import multiprocessing
import resource
import statistics
import time
from concurrent.futures import ProcessPoolExecutor

import click
import numpy as np
from common import cores_option, print_header, print_row

import gpu_cvrp as gc

CUSTOMERS, CAPACITY = 100, 50


def drawn(count, population):
    """float32 coordinates, demands, and int64 plans: random tours with a return after every tenth customer."""
    rng = np.random.default_rng(0)
    demands = rng.integers(1, 10, (count, CUSTOMERS + 1)) * (np.arange(CUSTOMERS + 1) > 0)
    tours = rng.permuted(np.tile(np.arange(1, CUSTOMERS + 1, dtype=np.int8), (count, population, 1)), axis=2)
    plans = np.insert(tours, range(10, CUSTOMERS, 10), 0, axis=2).astype(np.int64)
    return rng.random((count, CUSTOMERS + 1, 2), np.float32), demands, plans


def windows(count):
    """The arguments that give such instances time windows, which a vehicle can keep for any one customer."""
    opens = 1.5 + np.random.default_rng(1).random((count, CUSTOMERS, 1), np.float32)
    return {"time_windows": opens + np.float32([0, 0.2]), "service_time": opens[..., 0] / 10}


def compare(label, ours, theirs, agree, repeats, run=1):
    """Medians of calls that take turns. Short ones go in runs, since PyTorch's threads spin on after a call."""
    if not agree(ours(), theirs()):
        raise click.ClickException(f"{label}: the results differ")
    times = [[], []]
    for _ in range(repeats):
        for call, own in zip((ours, theirs), times, strict=True):
            for _ in range(run):
                began = time.perf_counter()
                call()
                own.append(time.perf_counter() - began)
    fast, slow = map(statistics.median, times)
    print_row(label, f"{1e3 * fast:,.2f} ms", f"{1e3 * slow:,.2f} ms", f"{slow / fast:.2f}")


def against_a_loop(cores):
    coords, demands, rough = drawn(512, 8)

    def pipeline(kind, rows):
        ev = gc.Evaluator(kind(coords=coords[rows], demands=demands[rows], capacity=CAPACITY), "cpu", cores)
        plans = ev.two_opt(ev.repair(rough[rows]))
        scores = ev.evaluate(plans)
        return plans, scores.cost, scores.feasible

    compare(
        "Packing, repair, 2-opt and evaluate of 512 x 8, against a loop",
        lambda: pipeline(gc.Batch, slice(None)),
        lambda: list(zip(*(pipeline(gc.Instance, row) for row in range(len(rough))), strict=True)),
        lambda ours, theirs: all(map(np.array_equal, ours, theirs)),
        repeats=9,
    )


def against_pytorch(cores, population):
    import torch

    torch.set_num_threads(cores)
    locs, demands, actions = map(torch.from_numpy, drawn(10_000, population))

    def new_evaluator():
        return gc.Evaluator(gc.Batch(coords=locs, demands=demands, capacity=CAPACITY), "cpu", cores)

    ev = new_evaluator()

    def gather_and_norm():
        places = locs[:, None].expand(-1, population, -1, -1)
        path = torch.cat([places[:, :, :1], places.gather(2, actions[..., None].expand(-1, -1, -1, 2))], 2)
        return (path.roll(-1, 2) - path).norm(dim=-1).sum(-1)

    calls = {
        "": lambda: ev.costs(actions),
        ", with a new batch": lambda: new_evaluator().costs(actions),
    }
    for more, call in calls.items():
        label = f"`costs` of 10,000 x {population}{more}, against PyTorch"
        compare(
            label, call, gather_and_norm, lambda a, b: np.allclose(a, b, rtol=1e-5), max(5, 25 // population)
        )


def new_batch_against_pytorch(cores):
    """A training step: each batch is new, and each of its instances has one plan."""
    import torch

    torch.set_num_threads(cores)
    locs, demands, actions = map(torch.from_numpy, drawn(512, 1))
    actions, distances = actions[:, 0].contiguous(), (locs[:, :, None] - locs[:, None]).norm(dim=-1)

    def costs(**places):
        return gc.Evaluator(gc.Batch(**places, demands=demands, capacity=CAPACITY), "cpu", cores).costs(
            actions
        )

    def gather_and_norm():
        path = torch.cat([locs[:, :1], locs.gather(1, actions[..., None].expand(-1, -1, 2))], 1)
        return (path.roll(-1, 1) - path).norm(dim=-1).sum(-1)

    def agree(ours, theirs):
        return np.allclose(ours, gather_and_norm(), rtol=1e-5)

    label = "A new batch of 512 x 1 and its `costs`"
    compare(f"{label}, against PyTorch", lambda: costs(coords=locs), gather_and_norm, agree, 20, run=25)
    label = "The same from matrices, against PyTorch's `sum` of them"
    compare(label, lambda: costs(distances=distances), distances.sum, agree, 20, run=25)


def windows_against_plain(cores):
    """Random tours are late, so the two agree only in their costs."""
    (coords, demands, plans), rules = drawn(512, 1), windows(512)

    def scored(**more):
        batch = gc.Batch(coords=coords, demands=demands, capacity=CAPACITY, **more)
        return gc.Evaluator(batch, "cpu", cores).evaluate(plans).cost

    label = "A new batch of 512 x 1 and its `evaluate`, against the same with windows"
    compare(label, scored, lambda: scored(**rules), np.allclose, 20, run=10)


def memory_beside_input(kind, cores):
    """In a process of its own, for 100,000 instances."""
    coords, demands, plans = drawn(100_000, 1)
    given = {"coords": coords, **(windows(len(plans)) if kind == "windows" else {})}
    if kind == "distances":
        given = {
            "distances": np.random.default_rng(0).integers(
                1, 200, (len(plans), *[CUSTOMERS + 1] * 2), np.uint8
            )
        }
    ev = gc.Evaluator(gc.Batch(**given, demands=demands, capacity=CAPACITY), "cpu", cores)
    if not ev.evaluate(ev.ruin_recreate(ev.two_opt(plans), 1)).feasible.all():
        raise RuntimeError("a plan is infeasible")
    held = sum(array.nbytes for array in (*given.values(), demands, plans))
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - held


@click.command(help=__doc__)
@cores_option
def main(cores):
    print_header("100,000 instances from", "Peak memory beside the input")
    for kind in ("coords", "distances", "windows"):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            print_row(kind, f"{pool.submit(memory_beside_input, kind, cores).result() / 1e9:.2f} GB")
    print_header("Instances x plans", "Batch", "Other", "Times")
    against_a_loop(cores)
    for population in (100, 1):
        against_pytorch(cores, population)
    new_batch_against_pytorch(cores)
    windows_against_plain(cores)
