"""gpu-cvrp generate"""

from typing import Any

import click

from ..errors import counted
from .console import note
from .options import seed_option


def _choice(name: str, *values: str, help: str | None = None) -> Any:
    return click.option(name, type=click.Choice(values), default=values[0], show_default=True, help=help)


@click.command()
@click.option("-n", "--customers", type=click.IntRange(1), default=100, show_default=True)
@_choice("--layout", "random", "clustered", "mixed")
@_choice("--depot", "central", "corner", "random")
@_choice("--demands", "large", "small", "even", "unit", help="1-100, 1-10, 50-100 or all 1.")
@click.option(
    "--route-size", type=click.FloatRange(1, 1e6), default=10, show_default=True, help="Mean stops a route."
)
@seed_option
@click.option("-o", "--output", metavar="FILE", help="[default: LAYOUT-CUSTOMERS.vrp, unless that exists]")
def generate(output: str | None, **options: Any) -> None:
    """Write a random VRPLIB instance on a 1,000 by 1,000 grid."""
    import math
    import os

    from ..errors import file_error
    from ..formats.benchmarks.vrplib_output import write_instance
    from ..model import generate as generator

    if math.isnan(options["route_size"]):
        raise click.BadParameter("must be a number", param_hint="--route-size")
    instance = generator.generate(**options)
    path = output or f"{instance.name}.vrp"
    if output is None and os.path.exists(path):
        raise file_error(path, None, "exists already: name the file with --output")
    write_instance(path, instance)
    note(f"Wrote {path}: {counted(instance.num_customers, 'customer')}, capacity {instance.capacity:g}")
