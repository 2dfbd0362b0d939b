"""The subclasses of Problem by which Numba compiles a rich operator for one mix of rules."""

import re
from functools import cache
from typing import Any

from . import rule_table as t
from .problem import Problem


@cache
def _variant(switches: int, curved: bool) -> Any:
    constants: dict[str, int] = {"switches": switches, **({} if curved else {"curved": False})}
    constants |= {} if switches & t.SEVERAL_TOTALS else {"dims": 1, "limited": False}
    constants |= {} if switches & t.ROADS else {"missing_roads": False}
    constants |= {} if switches & t.POINTS else {"dense": True}
    name = f"Rich{'Curved' * curved}Problem{switches}"
    return type(name, (Problem,), {"__slots__": (), "__module__": __name__, "CONSTANTS": constants})


def with_own_rules(problem: Problem) -> Any:
    """The twins always have 64 bits for a time, so that switch asks for no compilation of its own."""
    return _variant(t.compiled_in(problem.switches) & ~t.WIDE, problem.curved)(*problem)


def __getattr__(name: str) -> Any:
    """Lets pickle find a class by its name, in the compile cache and in the processes that fill it."""
    if found := re.fullmatch(r"Rich(Curved)?Problem(\d+)", name):
        return _variant(int(found[2]), bool(found[1]))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
