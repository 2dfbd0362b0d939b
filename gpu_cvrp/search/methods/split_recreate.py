"""The default method where deliveries may be split. See docs/methods.md."""

from dataclasses import dataclass

from ...engine.backends import Array
from ...engine.deliveries import savings_row, to_row
from ...engine.operators import MENDING_HEAT, REPAIR_STEPS, stream
from ...engine.table import split_step_effort
from ...model.records.problem import INFEASIBLE
from ...model.solution import Solution
from .annealing import Annealing, AnnealingOptions
from .base import Method

MENDING_ROUNDS = 20
MOST_PLANS, COOLINGS_PER_PLAN = 4, 4  # for each thread, under a time limit


@dataclass(frozen=True)
class SplitRecreateOptions(AnnealingOptions):
    start_temperature: float = 0.25
    reheat_temperature: float = 0.2
    end_temperature: float = 0.02
    shortcuts: bool = True  # see model/shortcuts.py


def mended(method: Method, row: Array) -> tuple[Array, Array]:
    """A row from the host as a population of one, with its absent customers served if a short search can."""
    rows = method.ops.backend.asarray(row[None])
    for turn in range(MENDING_ROUNDS + 1):
        steps = REPAIR_STEPS // MENDING_ROUNDS if turn else 0
        _, rows, keys = method.ops.split_recreate(rows, steps, MENDING_HEAT, stream("mend", turn))
        keys = method.ops.backend.to_host(keys)[:, 1]
        if keys[0] < INFEASIBLE:
            break
    method.offer(rows, keys)
    return rows, keys


def adopted(method: Method, solution: Solution) -> Array:
    return mended(method, to_row(method.ops.packed, solution.routes))[0]


class SplitRecreate(Annealing):
    options_type = SplitRecreateOptions
    bytes_per_customer = 600
    saved = (*Annealing.saved, "keys")
    on_host = (*Annealing.on_host, "keys")

    def default_population(self) -> int:
        workers, budget = self.ops.backend.workers, self.budget
        if self.fills_device:
            return workers
        if budget.generations is not None or budget.seconds is None:
            return MOST_PLANS  # whatever the threads, so that the run repeats
        coolings = budget.seconds * 1e9 / split_step_effort(self.ops.problem) / self.cooling_steps()
        return workers * max(1, min(MOST_PLANS, int(coolings / COOLINGS_PER_PLAN)))

    def warm_up(self) -> None:
        self.ops.load("split_recreate", "select_ranks", "take_rows", savings=True)

    def adopt(self, solution: Solution) -> Array:
        return adopted(self, solution)

    def start(self, initial: Array | None) -> None:
        row = savings_row(self.ops.packed) if initial is None else self.ops.backend.to_host(initial[0])
        self.populate(*mended(self, row), is_given=initial is not None)
        self.keys = self.found_keys

    def cooling_steps(self) -> int:
        return max(25, self.ops.n // 2) * max(1, self.ops.n) ** 2

    def anneal(self, steps: int, heat: float) -> None:
        self.plans, best, keys = self.ops.split_recreate(self.plans, steps, heat, self.key("anneal"))
        self.keys, best_keys = self.placed(keys).T.copy()
        self.found, self.found_keys = self.better(self.found, self.found_keys, best, best_keys)

    def select(self) -> None:
        rows = self.by_rank(self.keys, "select")
        self.plans, self.keys = self.better(
            self.plans, self.keys, self.ops.take(self.plans, rows), self.keys[rows]
        )

    def breed(self) -> None:
        self.elite, self.elite_keys = self.better(self.elite, self.elite_keys, self.found, self.found_keys)
        rows = self.by_rank(self.elite_keys, "select")
        self.plans = self.found = self.ops.take(self.elite, rows)
        self.keys = self.found_keys = self.elite_keys[rows]

    def welcome(self, plans: Array, keys: Array) -> None:
        super().welcome(plans, keys)
        if self.end == 1:
            self.plans, self.keys = self.displaced(self.plans, self.keys, plans, keys)
