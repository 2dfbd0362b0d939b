"""gpu-cvrp verify"""

import click

from .console import FAILED, print_json
from .options import json_option, seed_option


@click.command()
@click.argument("path", metavar="[INSTANCE]", required=False)
@click.option("--population", type=click.IntRange(1), default=257, show_default=True)
@seed_option
@json_option
def verify(path: str | None, population: int, seed: int, as_json: bool) -> None:
    """Run every operator and method on the GPU and on the CPU, and compare the results bit for bit.

    Without INSTANCE it uses built-in cases that cover every rule, and batches of them.
    """
    from ..diagnostics.cases import CASES, around_the_globe, batches, case
    from ..diagnostics.rich_cases import RICH_CASES, rich_case
    from ..diagnostics.verify import differing_methods, differing_on_batch, differing_operators
    from ..engine.backends.cuda import INSTALL_HINT, why_unusable
    from ..errors import BackendError
    from ..formats.instances import read_instance

    if reason := why_unusable():
        raise BackendError(
            f"nothing was verified, because there is no GPU to compare with: {reason}. {INSTALL_HINT}"
        )
    mismatches, fewer = {}, min(population, 33)

    def report(name: str, found: list[str]) -> None:
        mismatches[name] = found
        if not as_json:
            click.echo(f"{name}: {'MISMATCH in ' + ', '.join(found) if found else 'identical'}")

    own = [] if path else [*map(case, CASES), around_the_globe(), *map(rich_case, RICH_CASES)]
    for instance in [read_instance(path, split_deliveries=False)] if path else own:
        report(
            instance.name,
            differing_operators(instance, population, seed) + differing_methods(instance, fewer, seed),
        )
    for name, batch in ({} if path else batches()).items():
        report(name, differing_on_batch(batch, fewer, seed))
    identical = not any(mismatches.values())
    if as_json:
        print_json({"identical": identical, "mismatches": mismatches})
    click.get_current_context().exit(0 if identical else FAILED)
