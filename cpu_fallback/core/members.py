"""Finds the instance of a row. Its twin is in kernels/core/problem.cuh.

An operator's `problem` is one Problem for all rows, or a Stacked. Numba compiles each case for itself.
"""

from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from ...model.records.problem import MEMBER, Stacked
from ..compiler.jit import pointers, with_pointers

_I64 = ir.IntType(64)


def _is_stacked(problem: Any) -> bool:
    return problem.instance_class is Stacked


def _instance(builder: Any, stacked: Any, row: Any) -> Any:
    return builder.udiv(row, builder.extract_value(stacked, Stacked._fields.index("rows_each")))


def _read(context: Any, builder: Any, signature: Any, args: Any, name: str, kind: Any) -> Any:
    """One field of the row's member, as the Numba type `kind`."""
    at, (stored, start) = Stacked._fields.index("members"), MEMBER.fields[name][:2]  # type: ignore[index]
    table = context.make_array(signature.args[0][at])(context, builder, builder.extract_value(args[0], at))
    first = builder.add(builder.mul(_instance(builder, *args), _I64(MEMBER.itemsize)), _I64(start))
    address = builder.gep(builder.bitcast(table.data, ir.IntType(8).as_pointer()), [first])
    wanted = context.get_value_type(kind)
    in_memory = ir.IntType(8 * stored.itemsize) if isinstance(wanted, ir.IntType) else wanted
    value = builder.load(builder.bitcast(address, in_memory.as_pointer()), typ=in_memory)
    if in_memory == wanted:
        return value
    return builder.trunc(value, wanted) if wanted.width == 1 else builder.zext(value, wanted)


@intrinsic
def problem_of(typing: Any, problem: Any, row: Any) -> Any:
    """As `pointers` gives it."""
    record = problem[0] if _is_stacked(problem) else problem
    result, constants = with_pointers(record)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if not _is_stacked(problem):
            return pointers._defn(typing, problem)[1](context, builder, signature, args)
        fields = [
            context.get_constant(kind, constants[name])
            if name in constants
            else _read(context, builder, signature, args, name, kind)
            for name, kind in zip(record.fields, result, strict=True)
        ]
        return context.make_tuple(builder, result, fields)

    return result(problem, types.int64), generate


@intrinsic
def first_node(typing: Any, problem: Any, row: Any) -> Any:
    """The instance's first row in a table of neighbours."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if not _is_stacked(problem):
            return _I64(0)
        return _read(context, builder, signature, args, "first_node", types.int64)

    return types.int64(problem, types.int64), generate


@intrinsic
def instance_of(typing: Any, problem: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _instance(builder, *args) if _is_stacked(problem) else _I64(0)

    return types.int64(problem, types.int64), generate


@intrinsic
def is_batch(typing: Any, problem: Any) -> Any:
    return types.boolean(problem), lambda context, *others: context.get_constant(
        types.boolean, _is_stacked(problem)
    )
