"""The genetic algorithm of Frutos and Tohme (2012), on chromosomes of cluster ranks."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...engine.backends import Array
from ...evaluator.catalogue import Catalogue
from ...model.packing.fingerprints import fingerprint
from .base import Method, PaperOptions

FIRST_CLUSTERS = 900  # beyond the singletons; the rest of the catalogue comes from the search
MENDING_STEPS = 50
POLISHED_SHARE = 128  # one child in this many is polished, unless more fit the device at once
ELITE_PLANS = 128  # at most these come to the host when the catalogue grows


@dataclass(frozen=True)
class ClusterRankOptions(PaperOptions):
    crossover_rate: float = 0.7
    mutation_rate: float = 0.5
    mutation_share: float = 0.05
    improve: bool = True  # repair, dissolving singleton routes, and 2-opt after decoding
    elitist: bool = True  # parents compete with their children, and copies of a plan come last
    epoch: int = 3  # generations between growths of the catalogue; 0 for none
    polish: int = 20_000  # steps of ruin and recreate for a few children before each growth; 0 for none
    polished: int = 0  # how many children; 0 to choose
    max_clusters: int = 0  # 0 for ten a customer, and at least 1,000

    PAPER: ClassVar[dict[str, Any]] = {
        "mutation_rate": 0.01,
        "mutation_share": 0.1,
        "improve": False,
        "elitist": False,
        "epoch": 0,
    }


class ClusterRank(Method):
    options_type = ClusterRankOptions
    bytes_per_customer = 100
    saved = ("plans", "keys", "genes", "max_clusters", "polished")
    sized = ("polished",)
    polished = 0

    def default_population(self) -> int:
        if self.options.paper:
            return 100
        return 16_384 if self.fills_device else max(32, min(1024, 102_400 // self.ops.n))

    def warm_up(self) -> None:
        genetic = ("random_genes", "select_ranks", "crossover", "mutate", "decode", "encode")
        self.ops.load(*genetic, "evaluate", "ranking", "repair", "two_opt", "ruin_recreate", savings=True)

    def start(self, initial: Array | None) -> None:
        ops = self.ops
        self.max_clusters = self.options.max_clusters or max(1000, 10 * ops.n)
        usual = self.usual_polished()
        usual = max(usual, ops.backend.workers) if self.fills_device and not self.options.paper else usual
        self.polished = min(self.population, self.options.polished or usual)
        grows = self.options.epoch and not self.options.max_clusters
        first = ops.n + FIRST_CLUSTERS if grows else self.max_clusters
        self.use(Catalogue.build(self.instance, first, self.key("catalogue")))
        if initial is not None:
            self.grow(initial)
        self.genes = ops.random_genes(self.index, self.population, self.key("random_genes"))
        if initial is not None:
            self.genes[:1] = ops.encode(initial, self.index)
        self.develop(self.genes[:1])  # so that even the shortest time limit ends with a plan
        self.plans, self.keys = self.develop(self.genes)

    def use(self, catalogue: Catalogue) -> None:
        self.catalogue, self.index = catalogue, self.ops.uploaded(catalogue._index)

    def usual_polished(self) -> int:
        return min(self.population, max(2, self.population // POLISHED_SHARE))

    def advance(self) -> None:
        ops, xp, options = self.ops, self.xp, self.options
        mothers = self.genes[ops.select(self.keys, self.population, self.key("mothers"))]
        fathers = self.genes[ops.select(self.keys, self.population, self.key("fathers"))]
        genes = ops.crossover(mothers, fathers, options.crossover_rate, self.key("crossover"))
        genes = ops.mutate(
            genes, self.index, options.mutation_rate, options.mutation_share, self.key("mutate")
        )
        plans, keys = self.develop(genes)
        ends_epoch = options.epoch and self.generation % options.epoch == 0
        if ends_epoch and options.polish and options.improve:
            self.polish(plans, keys)
        if options.elitist:
            pairs = (self.genes, genes), (self.plans, plans), (self.keys, keys)
            genes, plans, keys = (xp.concatenate(pair) for pair in pairs)
            kept = self.survivors(plans, keys)
            genes, plans, keys = genes[kept], plans[kept], keys[kept]
        if ends_epoch:
            self.grow(plans[xp.argsort(keys, kind="stable")[:ELITE_PLANS]])
            genes = ops.encode(plans, self.index)
        self.genes, self.plans, self.keys = genes, plans, keys

    def state(self) -> dict[str, Any]:
        return {**super().state(), **self.catalogue._arrays(), "complete": self.catalogue.complete}

    def restore(self, state: dict[str, Any], same_budget: bool) -> None:
        super().restore({"polished": self.usual_polished(), **state}, same_budget)  # version 1 lacks it
        self.use(Catalogue._restored(state, state["complete"], fingerprint(self.instance)))

    def welcome(self, plans: Array, keys: Array) -> None:
        """The routes of the migrants join the catalogue, whether or not their plans join the population."""
        super().welcome(plans, keys)
        self.grow(plans)
        self.genes = self.ops.encode(self.plans, self.index)

    def polish(self, plans: Array, keys: Array) -> None:
        """Anneal a few children in place. Repair and 2-opt alone never trade customers between full routes."""
        ops, count = self.ops, self.polished
        rows = self.xp.argsort(keys, kind="stable")[:: max(1, self.population // (2 * count))][:count]
        heats = (0.3 * min(1.0, 100 / ops.n), 0.02 * min(1.0, 100 / ops.n))
        polished = ops.cool(plans[rows], self.options.polish, heats, self.key("polish"), soft=True)
        plans[rows], keys[rows] = polished, ops.ranking(polished)
        self.offer(plans, keys)

    def develop(self, genes: Array) -> tuple[Array, Array]:
        """Plans and their ranking keys."""
        plans = self.ops.decode(genes, self.index)
        if self.options.improve:
            plans = self.ops.two_opt(self.ops.repair(plans, MENDING_STEPS, fewest=2)[0])
        keys = self.ops.ranking(plans)
        self.offer(plans, keys)
        return plans, keys

    def survivors(self, plans: Array, keys: Array) -> Array:
        """The best rows, with all but one copy of a plan last. Copies share a cost and a sum over edges."""
        xp = self.xp
        signature = (plans[:, 1:].astype(np.int32) * plans[:, :-1]).sum(axis=1, dtype=np.int64)
        order = xp.argsort(signature, kind="stable")
        order = order[xp.argsort(keys[order], kind="stable")]
        repeated = xp.zeros(len(order), np.int32)
        repeated[1:] = (keys[order[1:]] == keys[order[:-1]]) & (signature[order[1:]] == signature[order[:-1]])
        return order[xp.argsort(repeated, kind="stable")[: self.population]]

    def grow(self, plans: Array) -> None:
        elite = self.ops.backend.to_host(plans)
        self.use(self.catalogue.grow(self.instance, elite, self.max_clusters))
