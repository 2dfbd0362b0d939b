"""gpu-cvrp verify"""

from collections.abc import Iterator
from typing import Any

import click

from .console import FAILED, note, print_json, say
from .options import json_option, protect_inputs, seed_option

Findings = Iterator[tuple[str, list[str]]]  # what was compared, and what differs in it


def _compared(instance: Any, population: int, seed: int) -> Findings:
    from ..diagnostics import verify as compare
    from ..diagnostics.cases import CASES, around_the_globe, batches, case
    from ..diagnostics.day_cases import DAY_CASES, day_case
    from ..diagnostics.rich_cases import RICH_CASES, rich_case

    fewer = min(population, 33)
    for own in (
        [instance]
        if instance
        else [*map(case, CASES), around_the_globe(), *map(rich_case, RICH_CASES), *map(day_case, DAY_CASES)]
    ):
        found = compare.differing_operators(own, population, seed)
        yield own.name, found + compare.differing_methods(own, fewer, seed)
    if not instance:
        yield "packing", compare.differing_in_packing(seed)
        for name, batch in batches().items():
            yield name, compare.differing_on_batch(batch, fewer, seed)


def _reported(instance: Any, path: str) -> Findings:
    from ..diagnostics.report import usual_instances, write_report

    note("Compiling, comparing and timing every kernel, which takes a few minutes.")
    for section, name, found in write_report(path, [instance] if instance else usual_instances()):
        if "error" in found:
            yield f"{name} ({section})", [found["error"]]
        elif section == "parity":
            yield name, found["mismatches"]
    note(f"Wrote {path}.")


@click.command()
@click.argument("path", metavar="[INSTANCE]", required=False)
@click.option("--population", type=click.IntRange(1), default=257, show_default=True)
@click.option(
    "--report", metavar="FILE", help="Compare fewer cases, time the GPU, and write all that as JSON."
)
@seed_option
@json_option
def verify(path: str | None, population: int, report: str | None, seed: int, as_json: bool) -> None:
    """Run every operator and method on the GPU and on the CPU, and compare the results bit for bit.

    Without INSTANCE it uses built-in cases that cover every rule, and batches of them.
    """
    from ..engine.backends.cuda_device import INSTALL_HINT, why_unusable
    from ..errors import BackendError
    from ..formats.instances import read_instance

    instance, reason, mismatches = (
        read_instance(path, split_deliveries=False) if path else None,
        why_unusable(),
        {},
    )
    protect_inputs([report], [path])
    findings = (
        _reported(instance, report) if report else () if reason else _compared(instance, population, seed)
    )
    for name, found in findings:  # a report is written even without a GPU, and then says why there is none
        mismatches[name] = found
        if not as_json:
            say(f"{name}: {'MISMATCH in ' + ', '.join(found) if found else 'identical'}")
    if reason:
        raise BackendError(
            f"nothing was verified, because there is no GPU to compare with: {reason}. {INSTALL_HINT}"
        )
    identical = not any(mismatches.values())
    if as_json:
        print_json({"identical": identical, "mismatches": mismatches})
    click.get_current_context().exit(0 if identical else FAILED)
