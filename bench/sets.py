"""The sets of public instances: their files, how their edges are rounded, and their best known costs."""

from functools import cache
from pathlib import Path

from common import best_known, data, natural

import gpu_cvrp as gc

FOLDERS = {"ABP": ["A", "B", "P"], "ORTEC": ["rules/ORTEC"]}  # where they are not named after the set
RICH_ROUNDINGS = {
    **dict.fromkeys(("Solomon", "GH", "Prizes"), "dimacs"),
    **dict.fromkeys(("HFVRP", "MDVRPTW", "SiteDependent"), "none"),
    "ORTEC": None,
}
ROUNDINGS = {**RICH_ROUNDINGS, "CMT": "none", "Unrounded": "none"}


def instance_paths(name: str) -> list[Path]:
    pattern = "*.txt" if name == "ORTEC" else "*.vrp"
    return sorted(
        (path for own in FOLDERS.get(name, [name]) for path in data(own).glob(pattern)), key=natural
    )


def rounding_of(path: Path) -> str | None:
    """None where the file says it."""
    return ROUNDINGS.get(path.parent.name)


@cache
def best_known_cost(path: Path) -> float:
    return best_known(path, gc.read_instance(path, rounding_of(path)))
