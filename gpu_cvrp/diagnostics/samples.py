"""What the samples in the table of operators are made from."""

from functools import cached_property
from typing import Any

import numpy as np

from ..engine import deliveries
from ..engine.neighbours import neighbours
from ..engine.table import OPERATORS
from ..evaluator.catalogue import Catalogue
from ..evaluator.evaluator import Evaluator
from ..model.instance import Instance
from ..model.plans import to_routes
from ..model.records.cluster_index import ClusterIndex
from ..model.records.problem import MISSING, Splitting
from .cases import rough_plans
from .day_cases import with_reloads
from .rich_cases import with_vehicles


class Stock:
    """Populations on the host, with as many rows as `rough`. The CPU makes each when it is first wanted."""

    def __init__(self, instance: Instance, rough: Any, seed: int) -> None:
        self.instance, self.rough, self.seed = instance, rough.astype(np.int16), seed
        self.ops = ops = Evaluator(instance, "cpu")._operators
        self.n, self.count, self.thresholds, self.near = (
            ops.n,
            len(rough),
            ops.thresholds,
            neighbours(ops.packed),
        )
        self.fleets = np.full(self.count, ops.problem.fleet, np.int64)
        self.no_orders = np.zeros((self.count, 0), np.int16)

    def suits(self, name: str) -> bool:
        """Whether the operator is for this kind of instance."""
        operator = OPERATORS[name]
        kind = (
            self.instance.split_deliveries,
            self.instance._rules.is_rich,
            self.instance._rules.is_day,
            False,
        )
        return (operator.splits, operator.rich, operator.day, operator.packs) == kind

    @cached_property
    def index(self) -> ClusterIndex:
        """A dozen customers get a complete catalogue, whose first rows have thousands of clusters."""
        return Catalogue.build(self.instance, 1 << self.n if 10 < self.n < 14 else None, self.seed)._index

    @cached_property
    def genes(self) -> Any:
        return self.ops.random_genes(self.index, self.count, self.seed)

    @cached_property
    def decoded(self) -> Any:
        return self.ops.decode(self.genes, self.index)

    @cached_property
    def plans(self) -> Any:
        return self.ops.repair(self.rough, 0)[0]

    @cached_property
    def others(self) -> Any:
        rows = self.rough[::-1].copy() if self.instance._rules.is_day else self.decoded
        return self.ops.repair(rows, 0, fewest=2)[0]

    @cached_property
    def serve_all(self) -> bool:
        """Whether `plans` and `others` do, as the searches require."""
        return not any(self.ops.evaluate(rows)[:, MISSING].any() for rows in (self.plans, self.others))

    @cached_property
    def tours(self) -> Any:
        """`plans` without most of their separators."""
        keeps = (self.plans > 0) | (np.arange(self.plans.shape[1]) % 3 == 0)
        return np.take_along_axis(self.plans * keeps, np.argsort(~keeps, axis=1, kind="stable"), axis=1)

    @cached_property
    def orders(self) -> Any:
        """In which customers are put back."""
        return self.ops.call("take_out", self.plans[::-1].copy(), self.rough, max(1, self.n), self.n + 1)[1]

    @cached_property
    def cuts(self) -> Any:
        """The parts of `others`, side by side and without their vehicles."""
        return self.ops.call("cut", np.maximum(self.others, 0), 3, self.seed)[0].reshape(self.count, -1)

    @cached_property
    def nearest(self) -> Any:
        return self.ops.nearest_neighbour(self.count, self.seed)

    @cached_property
    def annealed(self) -> Any:
        return self.ops.anneal(self.plans, 40, 0.2, self.seed).current

    @cached_property
    def shaken(self) -> Any:
        """Close relatives of `annealed`."""
        return self.ops.anneal(self.annealed, 5, 0.5, self.seed + 1).current

    @cached_property
    def pieces(self) -> tuple[Any, Any]:
        return self.ops.cut(self.others, 3, self.seed)

    @cached_property
    def splitting(self) -> Splitting:
        return deliveries.splitting(self.ops.packed)

    @cached_property
    def visits(self) -> Any:
        """With split deliveries: a whole plan, and rows with absent customers."""
        packed = self.ops.packed
        starts = [
            deliveries.savings_row(packed),
            *(deliveries.to_row(packed, to_routes(row)) for row in self.rough[:3]),
        ]
        return np.array(starts)[np.arange(self.count) % len(starts)]


def stock_of(instance: Instance, population: int, seed: int) -> Stock:
    rng = np.random.default_rng(seed)
    rough = rough_plans(instance.num_customers, population, rng)
    rough = with_vehicles(rough, instance, rng) if instance._rules.is_rich else rough
    return Stock(instance, with_reloads(rough, instance, rng) if instance._rules.has_reloads else rough, seed)
