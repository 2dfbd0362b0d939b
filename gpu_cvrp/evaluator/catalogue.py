"""The table of clusters that genes index."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import InputError, file_error, whole_number
from ..formats.archive import read_archive, write_archive
from ..model.arrays import host_array
from ..model.instance import Instance, require_no_day_rules, require_whole
from ..model.packing.fingerprints import fingerprint, fingerprints
from ..model.packing.pack import pack
from ..model.plans import flat_routes, join_routes, split_routes, to_routes
from ..model.records.cluster_index import ClusterIndex, index_clusters
from ..model.records.packed import Ints
from ..model.route_facts import route_facts
from . import rich_clusters
from .checks import integer_rows, require_stops
from .enumeration import all_clusters
from .solvable import require_solvable

FORMAT, VERSION = "gpu-cvrp catalogue", 1
MOST_CONSTRUCTIONS = 200


class Catalogue:
    """Clusters in the order of Frutos and Tohme (2012). Immutable: make one with `build`, `grow` or `load`.

    Row i holds the clusters whose lowest customer is i, by size and then lexicographically. Every
    singleton is present; every other cluster is a feasible route.

    complete   whether it holds every feasible cluster.
    row_sizes  (n,): the clusters in each row, and so the largest useful value of each gene.
    costs      (len(catalogue),): each cluster's distance, or its cost with the cheapest vehicle that can drive it.
    """

    def __init__(
        self,
        members: Ints,
        sizes: Ints,
        costs: Any,
        ages: Ints,
        complete: bool,
        fingerprint: str,
        depots: int = 1,
    ):
        """`members` number the customers from 1, however many `depots` there are."""
        self._shift = depots - 1
        self._members, self._sizes, self._ages, self._fingerprint = members, sizes, ages, fingerprint
        self.costs, self.complete = costs, complete
        self._row_starts = np.append(np.flatnonzero(sizes == 1), len(sizes))
        self.row_sizes = np.diff(self._row_starts)
        self.costs.flags.writeable = self.row_sizes.flags.writeable = False

    @staticmethod
    def build(instance: Instance, max_clusters: int | None = None, seed: int = 0) -> Catalogue:
        """Every feasible cluster if they fit `max_clusters`, or else routes from randomised savings.

        The default budget is 5,000 or five a customer, whichever is more. Singletons are kept beyond it.
        """
        require_whole(instance, "a catalogue")
        require_no_day_rules(instance, "a catalogue")
        require_solvable(instance)
        room = _room(instance, max_clusters)
        rng = np.random.default_rng(whole_number("seed", seed, 0))
        routes = (rich_clusters.all_routes if instance._rules.is_rich else all_clusters)(pack(instance), room)
        if routes is not None:
            return _assemble(instance, routes, room, complete=True)
        return _assemble(instance, _promising_routes(instance, room, rng), room, complete=False)

    def grow(self, instance: Instance, plans: Any, max_clusters: int | None = None) -> Catalogue:
        """A new catalogue with the feasible routes of `plans`, best plan first, and then this one's clusters.

        Past the budget the oldest clusters go. Ranks shift, so encode the population again.
        """
        self._require_for(instance)
        room = _room(instance, max_clusters)
        rows = integer_rows("plans", host_array(plans))
        require_stops("plans", rows, instance)
        if self.complete:
            return self
        members, sizes = flat_routes(rows)
        old = [self._clusters[at] for at in np.argsort(self._ages).tolist()]
        return _assemble(instance, [*_feasible_routes(instance, members, sizes), *old], room, complete=False)

    def row(self, customer: int) -> list[list[int]]:
        """The clusters whose lowest customer is `customer`, by rank, each in visiting order."""
        at = (
            whole_number("customer", customer, 1 + self._shift, len(self.row_sizes) + self._shift)
            - self._shift
        )
        return [list(c) for c in self._clusters[self._row_starts[at - 1] : self._row_starts[at]]]

    def __len__(self) -> int:
        return len(self._sizes)

    def __repr__(self) -> str:
        return f"<Catalogue: {len(self)} clusters, {'complete' if self.complete else 'bounded'}>"

    def save(self, path: str | os.PathLike[str]) -> None:
        header = {"complete": self.complete, "instance": self._fingerprint, "depots": self._shift + 1}
        write_archive(path, FORMAT, VERSION, header, self._arrays())

    @staticmethod
    def load(path: str | os.PathLike[str], instance: Instance | None = None) -> Catalogue:
        """Read what `save` wrote. With `instance`, refuse at once a catalogue made for another."""
        header, arrays = read_archive(path, FORMAT, VERSION)
        try:
            catalogue = Catalogue._restored(
                arrays, bool(header["complete"]), str(header["instance"]), int(header.get("depots", 1))
            )
        except (KeyError, TypeError, ValueError):
            raise file_error(path, None, "the catalogue's arrays are damaged") from None
        if instance is not None and header["instance"] not in fingerprints(instance):
            raise file_error(path, None, f"the catalogue was built for another instance than {instance.name}")
        return catalogue

    def _arrays(self) -> dict[str, Any]:
        return {"members": self._members, "sizes": self._sizes, "costs": self.costs, "ages": self._ages}

    @staticmethod
    def _restored(arrays: dict[str, Any], complete: bool, fingerprint: str, depots: int = 1) -> Catalogue:
        """From `_arrays`. Raises KeyError or TypeError if they are damaged."""
        members, sizes, ages = (
            arrays[key].astype(np.int64, casting="safe") for key in ("members", "sizes", "ages")
        )
        if not (_is_well_formed(members, sizes) and sizes.shape == ages.shape == arrays["costs"].shape):
            raise TypeError("the clusters are malformed")
        return Catalogue(members, sizes, arrays["costs"], ages, complete, fingerprint, depots)

    def __reduce__(self) -> Any:
        return Catalogue._restored, (self._arrays(), self.complete, self._fingerprint, self._shift + 1)

    @cached_property
    def _clusters(self) -> list[list[int]]:
        return split_routes(self._members + self._shift, self._sizes)

    @cached_property
    def _index(self) -> ClusterIndex:
        return index_clusters(len(self.row_sizes), self._members, self._sizes)

    def _require_for(self, instance: Instance) -> None:
        require_no_day_rules(instance, "a catalogue")
        if self._fingerprint not in fingerprints(instance) or len(self.row_sizes) != instance.num_customers:
            raise InputError(
                f"the catalogue was built for another instance than {instance.name}, or other rules"
            )


def _room(instance: Instance, max_clusters: int | None) -> int:
    """The budget that is left after the singletons."""
    n = instance.num_customers
    budget = max(5000, 5 * n) if max_clusters is None else whole_number("max_clusters", max_clusters, 1)
    return max(0, budget - n)


def _facts(instance: Instance, routes: Sequence[Sequence[int]]) -> tuple[Ints, Any]:
    """Each route's cost, and whether it is feasible."""
    if instance._rules.is_rich:
        return rich_clusters.route_costs(pack(instance), routes)
    facts = route_facts(pack(instance), *join_routes(routes))
    return facts.distance, facts.feasible


def _feasible_routes(instance: Instance, members: Ints, sizes: Ints) -> list[list[int]]:
    feasible = _facts(instance, split_routes(members, sizes))[1]
    return split_routes(members[np.repeat(feasible, sizes)], sizes[feasible])


def _promising_routes(instance: Instance, room: int, rng: np.random.Generator) -> list[list[int]]:
    if instance._rules.is_rich:
        return rich_clusters.promising_routes(pack(instance), rng)
    from ..engine.savings import Savings

    savings = Savings(pack(instance))
    routes: list[list[int]] = []
    distinct: set[frozenset[int]] = set()
    for attempt in range(min(MOST_CONSTRUCTIONS, 4 + 60_000 // instance.num_customers)):
        made = to_routes(savings.plan(rng if attempt else None))
        routes += made
        distinct.update(frozenset(route) for route in made if len(route) > 1)
        if len(distinct) >= room:
            break
    return routes


def _assemble(instance: Instance, routes: Iterable[Sequence[int]], room: int, complete: bool) -> Catalogue:
    """The singletons and the first `room` different clusters, each in the best order on offer."""
    packed = pack(instance)
    offered = list(dict.fromkeys(tuple(route) for route in routes if len(route) > 1))
    offered += [(customer,) for customer in instance._customers]
    distances = _facts(instance, offered)[0].tolist()
    chosen: dict[tuple[int, ...], tuple[int, tuple[int, ...]]] = {}
    for option in zip(distances, offered, strict=True):
        cluster = tuple(sorted(option[1]))
        if cluster in chosen or len(chosen) < room or len(cluster) == 1:
            chosen[cluster] = min(option, chosen.get(cluster, option))
    ranked = sorted((cluster[0], len(cluster), cluster, age) for age, cluster in enumerate(chosen))
    members, sizes = join_routes([chosen[entry[2]][1] for entry in ranked])
    costs = packed.to_units(np.array([chosen[entry[2]][0] for entry in ranked], np.int64))
    ages = np.array([entry[3] for entry in ranked], np.int64)
    return Catalogue(
        members + 1 - instance.depots, sizes, costs, ages, complete, fingerprint(instance), instance.depots
    )


def _is_well_formed(members: Ints, sizes: Ints) -> bool:
    """Whether the operators can index these clusters safely."""
    if members.ndim != 1 or sizes.ndim != 1 or ((sizes < 1) | (sizes > len(members))).any():
        return False
    if sizes.sum() != len(members) or len(sizes) == 0:
        return len(members) == len(sizes) == 0
    rows = np.cumsum(sizes == 1)
    visits = np.repeat(np.arange(len(sizes)), sizes) << 16 | members
    in_order = (np.minimum.reduceat(members, np.cumsum(sizes) - sizes) == rows).all() and rows[0] == 1
    return bool(in_order and members.max() <= rows[-1] and len(np.unique(visits)) == len(visits))
