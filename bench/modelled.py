"""The real default solver, sized as on a GPU, on that GPU's modelled clock. No GPU is involved.

Numba does the work, so ten modelled seconds take many real minutes. The output gives the gap where a .sol
lies beside the instance.
"""

import time
from pathlib import Path
from typing import Any
from unittest import mock

import click
from common import best_known, gap, guesses_option, seconds_option, seed_option
from model.devices import DEVICES, Device, devices
from model.virtual import modelled_device
from tqdm import tqdm

import gpu_cvrp as gc
from gpu_cvrp.cli.options import method_settings
from gpu_cvrp.model.instance import ROUNDINGS
from gpu_cvrp.search.methods import base


@click.command(help=__doc__)
@click.argument("path", metavar="INSTANCE")
@click.option("--device", "name", type=click.Choice(list(DEVICES)), required=True)
@click.option("--rounding", type=click.Choice(ROUNDINGS), help="[default: as the file says]")
@guesses_option
@seconds_option
@seed_option
@click.option("--population", type=click.IntRange(1))
@method_settings
@click.option("--threads", type=click.IntRange(1), help="That do the work; they do not change the clock.")
@click.option("-o", "--output", metavar="FILE")
def main(path: str, name: str, rounding: str | None, guesses: str, **others: Any) -> None:
    for device in devices(name, guesses):
        solve_on(device, Path(path), gc.read_instance(path, rounding), **others)


def solve_on(
    device: Device,
    path: Path,
    instance: gc.Instance,
    seconds: float,
    threads: int | None,
    output: str | None,
    settings: Any,
    **run: Any,
) -> None:
    began = time.perf_counter()
    real_begin, at_start = base.Method.begin, {}

    def begin(search: base.Method, start: Any) -> None:
        at_start.update(clock.spent())
        backends[0].steps = 0
        real_begin(search, start)

    def show(progress: gc.Progress) -> None:
        with clock.stopped():
            bar.set_postfix(cost=progress.cost, refresh=False)
            bar.update(progress.fraction - bar.n)

    with (
        tqdm(total=1.0, disable=None, leave=False, bar_format="{l_bar}{bar}| {remaining}{postfix}") as bar,
        modelled_device(device, device.multiprocessors, seconds, threads) as (clock, backends),
        mock.patch.object(base.Method, "begin", begin),
    ):
        result = gc.solve(instance, time_limit=seconds, backend="cuda", callback=show, **run, **settings)
    spent, backend = (
        {what: value - at_start.get(what, 0) for what, value in clock.spent().items()},
        backends[0],
    )
    sizes = ", ".join(
        f"{option} {size}" for option, size in {"population": result.population, **result.sizes}.items()
    )
    real_seconds = time.perf_counter() - began
    print(
        f"{instance.name} on a modelled {device.label}, {result.seconds:.2f} s ({real_seconds:.0f} s of real time)"
    )
    print(f"{sizes}: {backend.busy_warps:,} of {backend.workers:,} resident warps")
    print(f"{result.generations:,} generations, {backend.steps:,} steps")
    print("Seconds:", ", ".join(f"{what} {value:.2f}" for what, value in spent.items() if value >= 0.005))
    print(f"Cost {result.cost:g}" + ("" if result.feasible else ", infeasible"))
    if path.with_suffix(".sol").exists():
        print(f"Gap {gap(result.cost, best_known(path, instance)):.3f}%")
    if output:
        gc.write_solution(output, instance, result)


if __name__ == "__main__":
    main()
