"""The digests by which a stored checkpoint or catalogue knows its instance."""

import hashlib
from collections.abc import Iterator
from dataclasses import astuple, fields, is_dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..fleet import VehicleType
from ..instance import MAX_MATRIX_CUSTOMERS, Instance
from ..records.problem import DENSE_NODES, Problem
from .block import block_of
from .block_packing import matrix_geometry, only_member, pack_block, service_that_counts
from .pack import pack
from .released import RELEASED_RULES, released_packing

# The arguments that have no bearing on a plan, and those that count through `types` or `distance`.
UNHASHED = {"name", "ids", "clock_times", "load_names", "details", "split_deliveries", "num_customers"}
UNHASHED |= {
    "fleet",
    "capacity",
    "vehicles",
    "max_stops",
    "max_length",
    "coords",
    "distances",
    "metric",
    "rounding",
    "distance_unit",
}

_FOUND: WeakKeyDictionary[Instance, str] = WeakKeyDictionary()
_EARLIER: WeakKeyDictionary[Instance, list[str]] = WeakKeyDictionary()


def fingerprint(instance: Instance) -> str:
    """Equal for instances with the same distances and the same rules for a single route."""
    if instance not in _FOUND:
        is_plain = not instance._rules.stated
        _FOUND[instance] = (
            _of_words(pack(instance).problem, pack(instance).scale) if is_plain else _of_meaning(instance)
        )
    return _FOUND[instance]


def fingerprints(instance: Instance) -> Iterator[str]:
    """Those that a stored file for the instance may have, the present one first."""
    yield fingerprint(instance)
    if instance not in _EARLIER:
        _EARLIER[instance] = list(_earlier(instance))
    yield from _EARLIER[instance]


def _of_words(p: Problem, scale: float) -> str:
    digest = hashlib.sha256(f"{p.n} {scale!r} {p.limit} {p.xy_scale!r}".encode())
    for array in (p.matrix, p.xy, p.demand, p.capacity, p.service, p.rules):
        digest.update(array)
    return digest.hexdigest()


def _of_meaning(instance: Instance) -> str:
    """From the user's own numbers. An argument that is not given leaves no trace, so a new one changes no digest."""
    digest, nodes, usual = hashlib.sha256(), np.arange(len(instance.demands)), VehicleType(0)

    def add(name: str, value: Any, dtype: Any = np.float64) -> None:
        if isinstance(value, tuple) and value and is_dataclass(value[0]):  # shipments or breaks
            value = np.hstack(
                [np.ravel(own) for one in value for own in astuple(one) if not isinstance(own, str | None)]
            )
        values = np.asarray(value, dtype).ravel()
        digest.update(f"{name} {len(values)} ".encode() + (values + 0).tobytes())

    if instance.distances is None and len(nodes) > DENSE_NODES:
        add(f"{instance.metric} {instance.rounding}", instance.coords)
    else:  # in float32, so that the last bit of a library's sine does not count
        for node in range(0, len(nodes), 256):
            add("distances", instance.distance(nodes[node : node + 256, None], nodes), np.float32)
    for name, value in sorted(vars(instance).items()):
        if name[0] != "_" and name not in UNHASHED and value is not None and value is not False:
            add(name, value)
    for kind, one in enumerate(instance._rules.types):
        for name in sorted(field.name for field in fields(one)):
            if name != "name" and (value := getattr(one, name)) != getattr(usual, name):
                add(f"{kind} {name}", value)
    return digest.hexdigest()


def _with_printed_demands(instance: Instance) -> Instance:
    other = instance.replace()
    vars(other).update(demands=instance._printed_demands)
    vars(other).pop("_rules", None)
    return other


def _earlier(instance: Instance) -> Iterator[str]:
    """Earlier releases hashed a rich instance's packed words.

    They left the rounding error in float32 demands that had been widened. The first left it in all float32 demands,
    and gave great circles a matrix at any size.
    """
    is_shaved = (instance._printed_demands != instance.demands).any()
    variants = [instance, _with_printed_demands(instance)] if is_shaved else [instance]
    if stated := instance._rules.stated:
        if RELEASED_RULES.issuperset(stated):
            yield from (_of_words(*released_packing(one)) for one in variants)
        return
    yield from map(fingerprint, variants[1:])
    if pack(instance).problem.curved and instance.num_customers <= MAX_MATRIX_CUSTOMERS:
        for one in variants:
            block = block_of([one])
            packed = only_member(pack_block(block, matrix_geometry(one, service_that_counts(block))), one)
            yield _of_words(packed.problem, packed.scale)
