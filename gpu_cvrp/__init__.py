"""Capacitated vehicle routing on whole populations, on an NVIDIA GPU or a CPU.

The names in `__all__` are the public interface. Every submodule is internal.
"""

import importlib
import os
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# In a checkout, kernels/, cpu_fallback/ and instances/ lie beside this package rather than in it.
_root = os.path.dirname(__path__[0])
if not os.path.isdir(os.path.join(__path__[0], "cpu_fallback")):
    __path__.append(_root)

if TYPE_CHECKING:
    from .batch.batch import Batch
    from .batch.results import Results
    from .errors import BackendError, CvrpWarning, InfeasibleError, InputError
    from .evaluator.catalogue import Catalogue
    from .evaluator.evaluator import Evaluator
    from .evaluator.scores import RouteScores, Scores
    from .formats.batches import read_batch
    from .formats.benchmarks.vrplib_output import write_instance
    from .formats.instances import read_instance
    from .formats.solutions import read_solution, write_solution
    from .model.fleet import Break, VehicleType
    from .model.instance import Instance
    from .model.plans import to_plans, to_routes
    from .model.results import Interrupted, Progress, Result
    from .model.shipments import Shipment
    from .model.solution import Solution
    from .search.solver import solve

__all__ = [
    "BackendError",
    "Batch",
    "Break",
    "Catalogue",
    "CvrpWarning",
    "Evaluator",
    "InfeasibleError",
    "InputError",
    "Instance",
    "Interrupted",
    "Progress",
    "Result",
    "Results",
    "RouteScores",
    "Scores",
    "Shipment",
    "Solution",
    "VehicleType",
    "read_batch",
    "read_instance",
    "read_solution",
    "solve",
    "to_plans",
    "to_routes",
    "write_instance",
    "write_solution",
]

_EXPORTS = {
    "evaluator.catalogue": ["Catalogue"],
    "errors": ["BackendError", "CvrpWarning", "InfeasibleError", "InputError"],
    "evaluator.evaluator": ["Evaluator"],
    "formats.batches": ["read_batch"],
    "batch.batch": ["Batch"],
    "batch.results": ["Results"],
    "formats.instances": ["read_instance"],
    "formats.benchmarks.vrplib_output": ["write_instance"],
    "formats.solutions": ["read_solution", "write_solution"],
    "model.fleet": ["Break", "VehicleType"],
    "model.shipments": ["Shipment"],
    "model.instance": ["Instance"],
    "model.plans": ["to_plans", "to_routes"],
    "model.results": ["Interrupted", "Progress", "Result"],
    "evaluator.scores": ["RouteScores", "Scores"],
    "model.solution": ["Solution"],
    "search.solver": ["solve"],
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `--help` loads neither NumPy nor Numba."""
    for module, names in _EXPORTS.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f".{module}", __name__), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
