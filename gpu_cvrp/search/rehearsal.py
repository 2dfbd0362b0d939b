"""Keeps CuPy's compiler out of the time limit.

CuPy compiles a kernel of its own for each array operation and each mix of types, at first use. That can take
seconds in all, so a method first goes through all its stages on a tiny instance.
"""

import numpy as np

from ..model.instance import Instance
from ..model.problem import is_plain
from ..model.solution import to_solution
from .methods.base import Method
from .settings import Settings

CUSTOMERS, POPULATION = 12, 10
BRIEF = {
    "steps": 1,
    "polish": 1,
    "polished": 0,
    "parts": 0,
    "team": 0,
    "max_clusters": 0,
    "replaced_share": 0.5,
}


def warm_up(search: Method, settings: Settings) -> None:
    """Load or compile all that the search will call. The clock starts after this."""
    search.warm_up()
    if settings.time_limit is not None and search.device.backend.compiles_array_operations:
        options = {name: BRIEF.get(name, value) for name, value in settings.options.items()}
        brief = settings._replace(
            population=min(search.population, POPULATION), options=options, time_limit=None, generations=2
        )
        for parts in ({"parts": 1}, {"parts": 2}) if "parts" in options else ({},):
            understudy = brief._replace(options={**options, **parts}).open(
                _stand_in(search), search.backend, None
            )
            _rehearse(understudy)


def _stand_in(search: Method) -> Instance:
    """It takes the kernels that the real instance takes. Unless split, no plan fits its fleet, so repairs fail too."""
    angles = np.arange(CUSTOMERS + 1)
    return Instance(
        coords=np.column_stack([np.cos(angles), np.sin(angles)]),
        demands=[0, 3] + [6] * (CUSTOMERS - 1),
        capacity=10,
        vehicles=CUSTOMERS - 2,
        max_length=None if is_plain(search.ops.problem) else 100,
        speed=1 if search.ops.problem.types else None,
        split_deliveries=search.instance.split_deliveries,
    )


def _rehearse(search: Method) -> None:
    search.warm_up()
    search.begin(None)
    assert search.best is not None
    search.begin(to_solution(search.instance, search.ops.backend.to_host(search.best.plan)))
    search.rehearse()
