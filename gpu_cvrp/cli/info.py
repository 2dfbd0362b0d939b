"""gpu-cvrp info"""

from typing import Any

import click

from ..errors import counted
from .console import print_json
from .options import json_option


def machine_lines(machine: dict[str, Any]) -> list[str]:
    from ..engine.memory import size_text

    gpus = [
        f"GPU: {gpu['name']}, {gpu['architecture']}, {size_text(gpu['bytes'])}" for gpu in machine["gpus"]
    ]
    return [
        ", ".join(f"{name} {version}" for name, version in machine["versions"].items()),
        f"CPU: {machine['cpu']}, {counted(machine['threads'], 'thread')}, {machine['system']}",
        f"Memory: {size_text(machine['free_bytes'])} free",
        *(gpus or [f"GPU: none ({machine['no_gpu_because']})"]),
    ]


@click.command()
@json_option
def info(as_json: bool) -> None:
    """Show devices, versions and the shipped instances."""
    from ..diagnostics.machine import describe_machine
    from ..formats.instances import shipped_instances

    machine, shipped = describe_machine(), list(shipped_instances())
    if as_json:
        print_json({**machine, "instances": shipped})
    else:
        click.echo("\n".join([*machine_lines(machine), f"Shipped instances: {', '.join(shipped)}"]))
