"""An instance packed into integers, once, and the fingerprints that stored files know it by."""

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np

from ..instance import MAX_MATRIX_CUSTOMERS, Instance
from ..records.packed import Packed
from ..records.problem import ARRAYS, Problem
from .block import block_of
from .block_packing import PackedBlock, geometry_of, matrix_geometry, pack_block, service_that_counts
from .rich_packing import pack_rich

_PACKED: WeakKeyDictionary[Instance, Packed] = WeakKeyDictionary()
_EARLIER: WeakKeyDictionary[Instance, list[str]] = WeakKeyDictionary()


def pack(instance: Instance) -> Packed:
    if instance not in _PACKED:
        _PACKED[instance] = pack_anew(instance)
    return _PACKED[instance]


def _only_member(block: PackedBlock, instance: Instance) -> Packed:
    fields = [
        value[0] if name in ARRAYS else np.ravel(value)[0].item()
        for name, value in block.problem._asdict().items()
    ]
    scales = block.scale.item(), block.whole_costs.item(), tuple(block.load_scales[0].tolist())
    limits = instance.vehicles, instance.max_stops
    return Packed(Problem(*fields), *scales, *limits, block.cost_scale.item(), block.time_scale.item())


def fingerprints(instance: Instance) -> Iterator[str]:
    """Those that a stored file for the instance may have, the present one first.

    The first release took float32 demands as they print, and gave great circles a matrix at any size.
    """
    yield pack(instance).fingerprint
    if instance not in _EARLIER:
        is_shaved = (instance._printed_demands != instance.demands).any()
        variants = (
            [instance, instance.replace(demands=instance._printed_demands)] if is_shaved else [instance]
        )
        found = [pack(one).fingerprint for one in variants[1:]]
        if (
            pack(instance).problem.curved
            and instance.num_customers <= MAX_MATRIX_CUSTOMERS
            and not instance._rules
        ):
            for one in variants:
                block = block_of([one])
                geometry = matrix_geometry(one, service_that_counts(block))
                found.append(_only_member(pack_block(block, geometry), one).fingerprint)
        _EARLIER[instance] = found
    yield from _EARLIER[instance]


def pack_anew(instance: Instance) -> Packed:
    """Without keeping the result for as long as the instance lives."""
    if instance._rules:
        return _only_member(pack_rich(instance), instance)
    block = block_of([instance])
    return _only_member(pack_block(block, geometry_of(instance, service_that_counts(block))), instance)
