"""Sixteen 32-bit integers as one value: the CPU's counterpart of a warp.

LLVM lowers these to whatever vector instructions the machine has. Except for `load_first`, loads and
stores touch sixteen elements, so every array used with them is padded by LANES.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_model

LANES = 16
INT_MAX = 2**31 - 1

_I32, _I64 = ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(_I32, LANES)
_STEPS = _VECTOR(list(range(LANES)))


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


def _first(builder: Any, count: Any) -> Any:
    return builder.icmp_signed("<", _STEPS, _splat(builder, count))


def _bits(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.bitcast(mask, ir.IntType(LANES)), _I64)


def _vector_at(builder: Any, base: Any, kind: Any, at: Any) -> tuple[Any, Any]:
    vector = ir.VectorType(ir.IntType(kind.dtype.bitwidth), LANES)
    return builder.bitcast(builder.gep(base, [at]), vector.as_pointer()), vector


def _read(builder: Any, base: Any, kind: Any, at: Any) -> Any:
    address, vector = _vector_at(builder, base, kind, at)
    return builder.load(address, align=1, typ=vector)


def _narrowed(builder: Any, values: Any) -> Any:
    """Shorter integers are read as unsigned. Of longer ones, what does not fit 31 bits becomes INT_MAX."""
    if values.type.element.width <= 32:
        return values if values.type == _VECTOR else builder.zext(values, _VECTOR)
    most = _splat(builder, _I64(INT_MAX))
    return builder.trunc(builder.select(builder.icmp_unsigned("<", values, most), values, most), _VECTOR)


def _elementwise(instruction: str) -> Any:
    def operation(typing: Any, a: Any, b: Any) -> Any:
        return _lower(_lanes, (_lanes, _lanes), lambda builder, x, y: getattr(builder, instruction)(x, y))

    return intrinsic(operation)


def _choosing(comparison: str) -> Any:
    def operation(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        def emit(builder: Any, x: Any, y: Any, chosen: Any, other: Any) -> Any:
            return builder.select(builder.icmp_signed(comparison, x, y), chosen, other)

        return _lower(_lanes, (_lanes,) * 4, emit)

    return intrinsic(operation)


def _comparing(comparison: str) -> Any:
    def operation(typing: Any, values: Any, number: Any) -> Any:
        def emit(builder: Any, x: Any, y: Any) -> Any:
            return _bits(builder, builder.icmp_signed(comparison, x, _splat(builder, y)))

        return _lower(types.int64, (_lanes, types.int32), emit)

    return intrinsic(operation)


def _lesser(compare: str) -> Any:
    def operation(typing: Any, a: Any, b: Any) -> Any:
        return _lower(
            _lanes,
            (_lanes, _lanes),
            lambda builder, x, y: builder.select(getattr(builder, compare)("<", x, y), x, y),
        )

    return intrinsic(operation)


def _shuffling(sources: list[int]) -> Any:
    """Lanes picked from two values: the first's are numbered 0..15 and the second's 16..31."""

    def operation(typing: Any, a: Any, b: Any) -> Any:
        return _lower(
            _lanes, (_lanes, _lanes), lambda builder, x, y: builder.shuffle_vector(x, y, _VECTOR(sources))
        )

    return intrinsic(operation)


add, subtract, multiply = map(_elementwise, ("add", "sub", "mul"))
bit_and, bit_or, bit_xor, shift_left, shift_right = map(_elementwise, ("and_", "or_", "xor", "shl", "lshr"))
where_less, where_equal = map(_choosing, ("<", "=="))  # (a, b, then, otherwise)
minimum, unsigned_minimum = map(_lesser, ("icmp_signed", "icmp_unsigned"))
equal_bits, less_bits = map(_comparing, ("==", "<"))  # (values, number): a bit for each lane that is so
one_later = _shuffling(list(range(1, LANES + 1)))  # (these, following): each lane's successor
one_earlier = _shuffling(list(range(LANES - 1, 2 * LANES - 1)))  # (preceding, these): its predecessor


@intrinsic
def reverse(typing: Any, values: Any) -> Any:
    sources = _VECTOR(list(reversed(range(LANES))))
    return _lower(_lanes, (_lanes,), lambda builder, x: builder.shuffle_vector(x, x, sources))


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    return _lower(_lanes, (types.int32,), _splat)


@intrinsic
def numbered(typing: Any, first: Any) -> Any:
    """first, first + 1, and so on."""
    return _lower(_lanes, (types.int32,), lambda builder, x: builder.add(_splat(builder, x), _STEPS))


@intrinsic
def load(typing: Any, base: Any, at: Any) -> Any:
    """base[at : at + LANES]"""
    return _lower(
        _lanes, (base, types.int64), lambda builder, to, k: _narrowed(builder, _read(builder, to, base, k))
    )


@intrinsic
def load_first(typing: Any, base: Any, at: Any, count: Any) -> Any:
    """base[at : at + count], and 0 in the other lanes. Reads nothing more, but is slower on some machines."""

    def emit(builder: Any, address: Any, index: Any, wanted: Any) -> Any:
        source, kind = _vector_at(builder, address, base, index)
        name = f"llvm.masked.load.v{LANES}i{base.dtype.bitwidth}.p0"
        return _narrowed(
            builder, _call(builder, name, kind, source, _I32(1), _first(builder, wanted), kind(None))
        )

    return _lower(_lanes, (base, types.int64, types.int32), emit)


@intrinsic
def store(typing: Any, base: Any, at: Any, values: Any) -> Any:
    def emit(builder: Any, address: Any, index: Any, vector: Any) -> None:
        target, kind = _vector_at(builder, address, base, index)
        builder.store(vector if kind == _VECTOR else builder.trunc(vector, kind), target, align=1)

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
        name = f"llvm.masked.gather.v{LANES}i32.v{LANES}p0"
        return _call(builder, name, _VECTOR, addresses, _I32(4), _first(builder, _I32(LANES)), _VECTOR(None))

    return _lower(_lanes, (base, _lanes), emit)


@intrinsic
def blend(typing: Any, head: Any, count: Any, tail: Any) -> Any:
    """The first `count` lanes of `head`, and the others of `tail`."""
    return _lower(
        _lanes,
        (_lanes, types.int32, _lanes),
        lambda builder, x, k, y: builder.select(_first(builder, k), x, y),
    )


@intrinsic
def least(typing: Any, values: Any) -> Any:
    def emit(builder: Any, x: Any) -> Any:
        return builder.sext(_call(builder, f"llvm.vector.reduce.smin.v{LANES}i32", _I32, x), _I64)

    return _lower(types.int64, (_lanes,), emit)


@intrinsic
def total(typing: Any, values: Any) -> Any:
    def emit(builder: Any, x: Any) -> Any:
        return _call(
            builder, f"llvm.vector.reduce.add.v{LANES}i64", _I64, builder.sext(x, ir.VectorType(_I64, LANES))
        )

    return _lower(types.int64, (_lanes,), emit)


@intrinsic
def at_most_bits(typing: Any, base: Any, at: Any, bound: Any) -> Any:
    """A bit for each of the 64-bit integers base[at : at + LANES] that is at most `bound`."""

    def emit(builder: Any, address: Any, index: Any, limit: Any) -> Any:
        values = _read(builder, address, base, index)
        return _bits(builder, builder.icmp_signed("<=", values, _splat(builder, limit)))

    return _lower(types.int64, (base, types.int64, types.int64), emit)
