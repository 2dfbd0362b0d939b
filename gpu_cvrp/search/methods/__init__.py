"""Search methods. Each is written once, against the operators, and never asks which back end it has."""

import importlib
from typing import Any

from ...errors import InputError

# For each name, the class that serves customers whole and the one that splits deliveries.
METHODS = {
    "ruin-recreate": ("ruin_recreate.RuinRecreate", "split_recreate.SplitRecreate"),
    "cluster-rank": ("cluster_rank.ClusterRank", None),
    "ga-ls": ("ga_ls.GaLs", None),
    "chu-beasley": ("chu_beasley.ChuBeasley", None),
    "tabu-alns": ("tabu_alns.TabuAlns", None),
    "route-pool": (None, "route_pool.RoutePool"),
}
DEFAULT_METHOD = "ruin-recreate"


def methods_for(split_deliveries: bool) -> list[str]:
    return [name for name, classes in METHODS.items() if classes[split_deliveries]]


def method_class(name: str, split_deliveries: bool) -> Any:
    if name not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {name!r}")
    found = METHODS[name][split_deliveries]
    if found is None and split_deliveries:
        raise InputError(f"{name} cannot split deliveries: use {' or '.join(methods_for(True))}")
    if found is None:
        raise InputError(
            f"{name} splits deliveries: pass --split-deliveries (split_deliveries=True in Python)"
        )
    module, attribute = found.split(".")
    return getattr(importlib.import_module(f".{module}", __name__), attribute)
