"""What `solve` reports."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .solution import Solution


class Progress(NamedTuple):
    """What a callback gets after each generation."""

    generation: int
    seconds: float
    fraction: float  # of the budget that is spent
    cost: float  # of the best feasible plan so far; inf while there is none


@dataclass(frozen=True, kw_only=True)
class Result(Solution):
    backend: str
    method: str
    seed: int
    population: int
    generations: int
    seconds: float  # without loading and compiling the operators
    history: list[Progress]  # at each improvement
    # The options that, with `population`, repeat the run anywhere.
    sizes: dict[str, int] = field(default_factory=dict)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `solve`. `result` holds the best plan so far, or for a batch the Results so far."""

    def __init__(self, result: Any) -> None:
        super().__init__()
        self.result = result
