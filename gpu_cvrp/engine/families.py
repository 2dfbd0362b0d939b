"""Chooses among the three families of operators: plain, rich, and those for a day table."""

from ..model.records.packed import Packed
from ..model.records.rule_table import DAY
from .backends import Backend
from .day import DayOperators
from .operators import Operators
from .rich import RichOperators


def operators_for(packed: Packed, backend: Backend) -> Operators:
    p = packed.problem
    return (DayOperators if p.switches & DAY else RichOperators if p.types else Operators)(packed, backend)
