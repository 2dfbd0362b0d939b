"""The default method where deliveries may be split. See docs/methods.md."""

from dataclasses import dataclass

from ...engine.backends import Array
from ...engine.deliveries import savings_row, to_row
from ...engine.operators import MENDING_HEAT, REPAIR_STEPS, stream
from ...engine.savings import load_savings
from ...model.problem import INFEASIBLE
from ...model.solution import Solution
from .annealing import Annealing, AnnealingOptions
from .base import Method

MENDING_ROUNDS = 20
COOLING_STEPS = 100  # times the square of the number of customers


@dataclass(frozen=True)
class SplitRecreateOptions(AnnealingOptions):
    start_temperature: float = 0.25
    reheat_temperature: float = 0.2


def mended(method: Method, row: Array) -> tuple[Array, Array]:
    """A row from the host as a population of one, with its absent customers served if a short search can."""
    rows = method.ops.backend.asarray(row[None])
    for turn in range(MENDING_ROUNDS + 1):
        steps = REPAIR_STEPS // MENDING_ROUNDS if turn else 0
        _, rows, keys = method.ops.split_recreate(rows, steps, MENDING_HEAT, stream("mend", turn))
        if int(keys[0, 1]) < INFEASIBLE:
            break
    method.offer(rows, keys[:, 1])
    return rows, keys[:, 1]


def adopted(method: Method, solution: Solution) -> Array:
    return mended(method, to_row(method.ops.packed, solution.routes))[0]


class SplitRecreate(Annealing):
    options_type = SplitRecreateOptions
    bytes_per_customer = 600
    saved = (*Annealing.saved, "keys")

    def default_population(self) -> int:
        workers = self.ops.backend.workers
        return workers if self.fills_device or self.budget.generations is None else 4

    def warm_up(self) -> None:
        self.ops.load("split_recreate", "select_ranks")
        load_savings(self.ops.packed)

    def adopt(self, solution: Solution) -> Array:
        return adopted(self, solution)

    def start(self, initial: Array | None) -> None:
        row = savings_row(self.ops.packed) if initial is None else self.ops.backend.to_host(initial[0])
        self.populate(*mended(self, row), is_given=initial is not None)
        self.keys = self.found_keys

    def cooling_steps(self) -> int:
        return COOLING_STEPS * self.ops.n**2

    def anneal(self, steps: int, heat: float) -> None:
        self.plans, best, keys = self.ops.split_recreate(self.plans, steps, heat, self.key("anneal"))
        self.keys = keys[:, 0]
        self.found, self.found_keys = self.better(self.found, self.found_keys, best, keys[:, 1])

    def select(self) -> None:
        rows = self.ops.select(self.keys, self.population, self.key("select"))
        self.plans, self.keys = self.better(self.plans, self.keys, self.plans[rows], self.keys[rows])

    def breed(self) -> None:
        self.elite, self.elite_keys = self.better(self.elite, self.elite_keys, self.found, self.found_keys)
        rows = self.ops.select(self.elite_keys, self.population, self.key("select"))
        self.plans, self.keys = self.found, self.found_keys = self.elite[rows], self.elite_keys[rows]

    def welcome(self, plans: Array, keys: Array) -> None:
        super().welcome(plans, keys)
        if self.end == 1:
            self.plans, self.keys = self.displaced(self.plans, self.keys, plans, keys)
