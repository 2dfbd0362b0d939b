"""Sixteen 32-bit integers as one value: the CPU's counterpart of a warp.

LLVM lowers these to whatever vector instructions the machine has. Loads and stores always touch sixteen
elements, so every array used with them is padded by LANES.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_model

LANES = 16
INT_MAX = 2**31 - 1

_I32, _I64 = ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(_I32, LANES)
_MASK = ir.VectorType(ir.IntType(1), LANES)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_lanes = _Lanes()


def _lower(result: Any, arguments: tuple[Any, ...], emit: Any) -> Any:
    """The signature and code generator of an intrinsic whose body is `emit(builder, *values)`."""
    return result(*arguments), lambda context, builder, signature, values: emit(builder, *values)


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _splat(builder: Any, value: Any) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, LANES), None)
    return builder.shuffle_vector(builder.insert_element(empty, value, _I32(0)), empty, _VECTOR(None))


def _vector_at(builder: Any, base: Any, kind: Any, at: Any) -> tuple[Any, Any]:
    vector = ir.VectorType(ir.IntType(kind.dtype.bitwidth), LANES)
    return builder.bitcast(builder.gep(base, [at]), vector.as_pointer()), vector


def _read(builder: Any, base: Any, kind: Any, at: Any) -> Any:
    address, vector = _vector_at(builder, base, kind, at)
    return builder.load(address, align=1, typ=vector)


def _bits(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.bitcast(mask, ir.IntType(LANES)), _I64)


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    return _lower(_lanes, (types.int32,), _splat)


@intrinsic
def load(typing: Any, base: Any, at: Any) -> Any:
    """base[at : at + LANES], from 16-bit elements (read as unsigned) or 32-bit ones."""

    def emit(builder: Any, address: Any, index: Any) -> Any:
        return builder.zext(_read(builder, address, base, index), _VECTOR)

    return _lower(_lanes, (base, types.int64), emit)


@intrinsic
def store(typing: Any, base: Any, at: Any, values: Any) -> Any:
    def emit(builder: Any, address: Any, index: Any, vector: Any) -> None:
        target, kind = _vector_at(builder, address, base, index)
        builder.store(builder.trunc(vector, kind), target, align=1)

    return _lower(types.void, (base, types.int64, _lanes), emit)


@intrinsic
def gather(typing: Any, base: Any, indices: Any) -> Any:
    """base[indices], from 32-bit elements."""

    def emit(builder: Any, address: Any, index: Any) -> Any:
        # llvmlite has no vector GEP: build a scalar one, then widen its index and its type.
        addresses = builder.gep(address, [_I64(0)])
        addresses.indices = [index]
        addresses.operands = (address, index)
        addresses.type = ir.VectorType(address.type, LANES)
        everywhere = _MASK([1] * LANES)
        name = f"llvm.masked.gather.v{LANES}i32.v{LANES}p0"
        return _call(builder, name, _VECTOR, addresses, _I32(4), everywhere, _VECTOR(None))

    return _lower(_lanes, (base, _lanes), emit)


@intrinsic
def add(typing: Any, a: Any, b: Any) -> Any:
    return _lower(_lanes, (_lanes, _lanes), lambda builder, x, y: builder.add(x, y))


@intrinsic
def subtract(typing: Any, a: Any, b: Any) -> Any:
    return _lower(_lanes, (_lanes, _lanes), lambda builder, x, y: builder.sub(x, y))


@intrinsic
def minimum(typing: Any, a: Any, b: Any) -> Any:
    def emit(builder: Any, x: Any, y: Any) -> Any:
        return builder.select(builder.icmp_signed("<", x, y), x, y)

    return _lower(_lanes, (_lanes, _lanes), emit)


@intrinsic
def least(typing: Any, values: Any) -> Any:
    def emit(builder: Any, x: Any) -> Any:
        return builder.sext(_call(builder, f"llvm.vector.reduce.smin.v{LANES}i32", _I32, x), _I64)

    return _lower(types.int64, (_lanes,), emit)


@intrinsic
def from_next(typing: Any, values: Any) -> Any:
    """Lane i takes the value of lane i + 1. The last lane keeps its own."""
    sources = _VECTOR([*range(1, LANES), LANES - 1])
    return _lower(_lanes, (_lanes,), lambda builder, x: builder.shuffle_vector(x, x, sources))


@intrinsic
def keep_first(typing: Any, values: Any, count: Any) -> Any:
    """The first `count` lanes, and INT_MAX in the others."""

    def emit(builder: Any, x: Any, kept: Any) -> Any:
        inside = builder.icmp_signed("<", _VECTOR(list(range(LANES))), _splat(builder, kept))
        return builder.select(inside, x, _VECTOR([INT_MAX] * LANES))

    return _lower(_lanes, (_lanes, types.int32), emit)


@intrinsic
def equal_bits(typing: Any, values: Any, wanted: Any) -> Any:
    """A bit for each lane that equals `wanted`."""

    def emit(builder: Any, x: Any, y: Any) -> Any:
        return _bits(builder, builder.icmp_signed("==", x, _splat(builder, y)))

    return _lower(types.int64, (_lanes, types.int32), emit)


@intrinsic
def at_most_bits(typing: Any, base: Any, at: Any, bound: Any) -> Any:
    """A bit for each of the 64-bit integers base[at : at + LANES] that is at most `bound`."""

    def emit(builder: Any, address: Any, index: Any, limit: Any) -> Any:
        values = _read(builder, address, base, index)
        return _bits(builder, builder.icmp_signed("<=", values, _splat(builder, limit)))

    return _lower(types.int64, (base, types.int64, types.int64), emit)


@intrinsic
def reverse(typing: Any, values: Any) -> Any:
    sources = _VECTOR(list(reversed(range(LANES))))
    return _lower(_lanes, (_lanes,), lambda builder, x: builder.shuffle_vector(x, x, sources))


@intrinsic
def blend(typing: Any, head: Any, count: Any, tail: Any) -> Any:
    """The first `count` lanes of `head`, and the others of `tail`."""

    def emit(builder: Any, x: Any, kept: Any, y: Any) -> Any:
        return builder.select(builder.icmp_signed("<", _VECTOR(list(range(LANES))), _splat(builder, kept)), x, y)

    return _lower(_lanes, (_lanes, types.int32, _lanes), emit)


@intrinsic
def where_less(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    def emit(builder: Any, x: Any, y: Any, chosen: Any, other: Any) -> Any:
        return builder.select(builder.icmp_signed("<", x, y), chosen, other)

    return _lower(_lanes, (_lanes,) * 4, emit)


@intrinsic
def numbered(typing: Any, first: Any) -> Any:
    """first, first + 1, and so on."""
    steps = _VECTOR(list(range(LANES)))
    return _lower(_lanes, (types.int32,), lambda builder, x: builder.add(_splat(builder, x), steps))


@intrinsic
def where_equal(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    def emit(builder: Any, x: Any, y: Any, chosen: Any, other: Any) -> Any:
        return builder.select(builder.icmp_signed("==", x, y), chosen, other)

    return _lower(_lanes, (_lanes,) * 4, emit)


@intrinsic
def shift_left(typing: Any, values: Any, bits: Any) -> Any:
    return _lower(_lanes, (_lanes, types.int32), lambda builder, x, by: builder.shl(x, _splat(builder, by)))


@intrinsic
def shift_right(typing: Any, values: Any, bits: Any) -> Any:
    return _lower(_lanes, (_lanes, types.int32), lambda builder, x, by: builder.lshr(x, _splat(builder, by)))
