"""Modelled cycles of a full multiprocessor for each step or plan, and where they go. No GPU is involved.

Every result is checked against Numba. With --against, the same is run on another commit's kernels.
"""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from typing import Any

import click
import numpy as np
from common import against_option, checkout, guesses_option, print_header, print_row
from model.devices import DEVICES, Device, devices
from model.multiprocessor import WAITS, ModelCupy, Run, shares
from model.sass import ModelError

import gpu_cvrp as gc

OPERATORS = ("step", "team", "decode", "repair", "two_opt", "split_step", "evaluate", "costs")
PLANS = 192  # whole waves at any occupancy
WORKERS, STEPS, HEAT = 96, 40, 0.1
INSTRUCTION_BYTES = 16
TEAM, PART_CUSTOMERS = 16, 200


class Pair:
    """The same instance on the model and on the CPU."""

    def __init__(self, instance: gc.Instance, cupy: ModelCupy) -> None:
        self.cupy, self.cpu, self.gpu = cupy, gc.Evaluator(instance, "cpu"), gc.Evaluator(instance, "cuda")

    def run(self, call: Callable[..., Any], *arrays: Any) -> Run:
        self.cupy.runs.clear()
        found, expected = call(self.gpu, *map(self.cupy.asarray, arrays)), call(self.cpu, *arrays)
        for ours, theirs in zip(
            *((x if isinstance(x, tuple) else (x,)) for x in (found, expected)), strict=True
        ):
            if not np.array_equal(ours.get(), theirs):
                raise ModelError(f"{self.cupy.runs[0].name} differs from Numba")
        runs = self.cupy.runs
        return runs[0]._replace(
            cycles=sum(run.cycles for run in runs), profile=sum(run.profile for run in runs)
        )

    def steps(self, call: Callable[..., Any], *arrays: Any) -> Run:
        """Of the second STEPS steps, which no reading of rows overlaps. `call` takes the number of steps first."""
        fewer, more = (
            self.run(lambda *rest, count=count: call(count, *rest), *arrays) for count in (STEPS, 2 * STEPS)
        )
        return more._replace(cycles=more.cycles - fewer.cycles, profile=more.profile - fewer.profile)


def workloads(instance: gc.Instance, cupy: ModelCupy) -> dict[str, Callable[[], tuple[Run, int]]]:
    """For each operator, a run and how many steps or plans it made."""
    pair = Pair(instance, cupy)
    cpu, n = pair.cpu, instance.num_customers

    def searched(count: int) -> Any:
        start = cpu.repair([[0]]) if instance._rules.is_rich else cpu.savings(1)
        return cpu._operators.anneal(start.repeat(count, axis=0), 10 * n, HEAT, 1).current

    def step() -> tuple[Run, int]:
        run = pair.steps(
            lambda count, ev, rows: ev._operators.anneal(rows, count, HEAT, 7), searched(WORKERS)
        )
        return run, WORKERS * STEPS

    def team() -> tuple[Run, int]:
        def call(count: int, ev: gc.Evaluator, rows: Any, allowances: Any) -> Any:
            return ev._operators.anneal(rows, count, HEAT, 7, allowances=allowances, team=TEAM)

        parts, rows = max(1, n // PART_CUSTOMERS), WORKERS // TEAM
        pieces, allowances = cpu._operators.cut(searched(-(-rows // parts)), parts, 3)
        return pair.steps(call, pieces[:rows], allowances[:rows]), WORKERS * STEPS

    def split_step() -> tuple[Run, int]:
        split = Pair(instance.replace(split_deliveries=True), cupy)
        ops = split.cpu._operators
        start = ops.split_recreate(np.zeros((1, ops._splitting.width), np.int64), 20 * n, HEAT, 0)[0]
        rows = ops.split_recreate(start.repeat(WORKERS, axis=0), n, HEAT, 1)[0]
        return split.steps(
            lambda count, ev, rows: ev._operators.split_recreate(rows, count, HEAT, 7), rows
        ), WORKERS * STEPS

    if instance._rules.is_day:  # it has no catalogue, teams or split deliveries
        return {"step": step}
    catalogue = gc.Catalogue.build(instance)
    genes = cpu.random_genes(catalogue, PLANS)
    decoded = cpu.decode(genes, catalogue)
    repaired = cpu.repair(decoded, dissolve_singletons=True)
    return {
        "step": step,
        "team": team,
        "decode": lambda: (pair.run(lambda ev, rows: ev.decode(rows, catalogue), genes), PLANS),
        "repair": lambda: (
            pair.run(lambda ev, rows: ev.repair(rows, dissolve_singletons=True, steps=0), decoded),
            PLANS,
        ),
        "two_opt": lambda: (pair.run(lambda ev, rows: ev.two_opt(rows), repaired), PLANS),
        "split_step": split_step,
        "evaluate": lambda: (pair.run(lambda ev, rows: ev.evaluate(rows)._table, repaired), PLANS),
        "costs": lambda: (pair.run(lambda ev, rows: ev.costs(rows), repaired), PLANS),
    }


def measured(paths: tuple[str, ...], cupy: ModelCupy, operators: list[str]) -> Iterator[dict[str, Any]]:
    for path in paths:
        instance = gc.read_instance(path)
        jobs = workloads(instance, cupy)
        for operator in filter(jobs.__contains__, operators):
            run, count = jobs[operator]()
            waits = run.profile[:, 1:].sum(axis=0)
            yield {
                "name": f"`{operator}`, {instance.name}",
                "cycles": run.cycles / count,
                "instructions": int(run.profile[:, 0].sum()) / count,
                "hot": INSTRUCTION_BYTES * int((run.profile[:, 0] >= count / 2).sum()) / 1024,
                "warps": run.warps,
                "waits": dict(zip(WAITS, (waits / waits.sum()).tolist(), strict=True)),
                "functions": dict(shares(run.code, run.profile).most_common(25)[1:]),
            }


def at_commit(commit: str, arguments: list[str]) -> dict[str, float]:
    """This script's cycles with the package of another commit."""
    with checkout(commit) as folder:
        command = [sys.executable, __file__, "--json", *arguments]
        report = subprocess.check_output(command, env={**os.environ, "PYTHONPATH": str(folder)})
    return {row["name"]: row["cycles"] for row in json.loads(report)}


@click.command(help=__doc__)
@click.argument("paths", metavar="[INSTANCE]...", nargs=-1)
@click.option("--device", type=click.Choice(list(DEVICES)), default="a100", show_default=True)
@click.option("--operator", "operators", type=click.Choice(OPERATORS), multiple=True, help="[default: all]")
@guesses_option
@against_option
@click.option("--profile", is_flag=True, help="What the warps wait for, and each function's share.")
@click.option("--json", "as_json", is_flag=True)
def main(
    paths: tuple[str, ...],
    device: str,
    operators: tuple[str, ...],
    guesses: str,
    **others: Any,
) -> None:
    for own in devices(device, guesses):
        report(own, paths or ("random-100", "random-1000"), list(operators or OPERATORS), **others)


def report(
    device: Device,
    paths: tuple[str, ...],
    chosen: list[str],
    against: str | None,
    profile: bool,
    as_json: bool,
) -> None:
    with (cupy := ModelCupy(device)).installed():
        rows = list(measured(paths, cupy, chosen))
    if as_json:
        return print(json.dumps(rows))
    shared = [f"--operator={operator}" for operator in chosen if operator != "team"]
    alike = f"--device={device.name}", f"--guesses={'slow' if device.is_slow else 'fast'}"
    before = at_commit(against, [*paths, *alike, *shared]) if against and shared else {}
    print_header(
        f"Modelled {device.label}",
        "Cycles",
        "Instructions",
        "KiB of code that runs in half of them",
        "Warps",
        *([f"Speed over {against}"] if before else []),
    )
    for row in rows:
        gain = (
            [f"{before[row['name']] / row['cycles']:.2f}" if row["name"] in before else ""] if before else []
        )
        print_row(
            row["name"],
            f"{row['cycles']:,.0f}",
            f"{row['instructions']:,.0f}",
            f"{row['hot']:.0f}",
            row["warps"],
            *gain,
        )
    for row in rows if profile else []:
        print(f"\n{row['name']}")
        for kind in ("waits", "functions"):
            print(
                f"  {kind}:",
                ", ".join(f"{name} {share:.0%}" for name, share in row[kind].items() if share >= 0.01),
            )


if __name__ == "__main__":
    main()
