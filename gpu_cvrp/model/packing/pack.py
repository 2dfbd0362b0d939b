"""An instance packed into integers, once."""

from weakref import WeakKeyDictionary

from ..instance import Instance
from ..records.packed import Packed
from .block import block_of
from .block_packing import geometry_of, only_member, pack_block, service_that_counts
from .rich_packing import pack_rich

_PACKED: WeakKeyDictionary[Instance, Packed] = WeakKeyDictionary()


def pack(instance: Instance) -> Packed:
    if instance not in _PACKED:
        _PACKED[instance] = pack_anew(instance)
    return _PACKED[instance]


def pack_anew(instance: Instance) -> Packed:
    """Without keeping the result for as long as the instance lives."""
    if instance._rules.is_rich:
        return pack_rich(instance)
    block = block_of([instance])
    return only_member(pack_block(block, geometry_of(instance, service_that_counts(block))), instance)
