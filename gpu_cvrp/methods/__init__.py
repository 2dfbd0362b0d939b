"""Search methods. Each is written once, against the operators, and never asks which back end it has."""

import importlib
from typing import Any

from ..errors import InputError

METHODS = {
    "ruin-recreate": ("ruin_recreate", "RuinRecreate"),
    "cluster-rank": ("cluster_rank", "ClusterRank"),
}
DEFAULT_METHOD = "ruin-recreate"


def method_class(name: str) -> Any:
    if name not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {name!r}")
    module, attribute = METHODS[name]
    return getattr(importlib.import_module(f".{module}", __name__), attribute)
