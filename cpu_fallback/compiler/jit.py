"""How the twins are compiled, and raw pointers for their inner loops."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from ...stopwatch import untimed
from .cache import SourceCache
from .linking import EntryCompiler, HelperCompiler, ThoroughCompiler

Array = Any  # a NumPy array, or a pointer to one's data

# Reference counting is off (_nrt): it would cost an atomic operation for each array passed to a helper.
# In return compiled code cannot allocate.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def entry(function: Callable[..., Any], compiler: type = EntryCompiler) -> Any:
    """Compile a function that Python calls, and keep the machine code on disk."""
    dispatcher = numba.njit(pipeline_class=compiler, **_OPTIONS)(function)
    dispatcher.compile = untimed()(dispatcher.compile)
    with suppress(RuntimeError):  # nowhere to write: compile in every process
        dispatcher._cache = SourceCache(function)
    return dispatcher


def thorough_entry(function: Callable[..., Any]) -> Any:
    """`entry`, optimised twice. That takes longer, but makes the long loops of 2-opt a quarter faster."""
    return entry(function, ThoroughCompiler)


def step(function: Callable[..., Any], is_inlined: bool = True) -> Any:
    """Compile a helper that is inlined into its callers: once, and not again for each constant that it is given."""
    options = {"forceinline": is_inlined, "no_cpython_wrapper": True, "pipeline_class": HelperCompiler}
    dispatcher = numba.njit(**options, **_OPTIONS)(function)
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, keywords: template_for(
        tuple(map(types.unliteral, kinds)), keywords
    )
    return dispatcher


def routine(function: Callable[..., Any]) -> Any:
    """`step`, for a long helper that need not be inlined. That keeps its callers quick to compile."""
    return step(function, is_inlined=False)


@intrinsic
def pointer(typing: Any, array: Any) -> Any:
    """The data of a contiguous array. Indexing a pointer skips the test for negative indices."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.make_array(array)(context, builder, args[0]).data

    return types.CPointer(array.dtype)(array), generate


@intrinsic
def offset(typing: Any, base: Any, count: Any) -> Any:
    """`base + count`, as in C."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.gep(args[0], [args[1]])

    return base(base, types.int64), generate


@intrinsic
def pointer_to(typing: Any, base: Any, kind: Any) -> Any:
    """The same address, as a pointer to a NumPy type such as np.float32."""
    result = types.CPointer(kind.instance_type)
    return result(base, kind), lambda context, builder, signature, args: builder.bitcast(
        args[0], context.get_value_type(result)
    )


def _reinterpreting(source: Any, target: Any) -> Any:
    def convert(typing: Any, value: Any) -> Any:
        return target(source), lambda context, builder, signature, args: builder.bitcast(
            args[0], context.get_value_type(target)
        )

    return intrinsic(convert)


bits_of, from_bits = _reinterpreting(types.float64, types.int64), _reinterpreting(types.int64, types.float64)


def _choosing(function: str) -> Any:
    def choose(typing: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 2)
            declared = builder.module.declare_intrinsic(function, [ir.DoubleType()], kind)
            return builder.call(declared, args, fastmath=("nnan", "nsz"))

        return types.float64(types.float64, types.float64), generate

    return intrinsic(choose)


# Of two floats that are numbers. Unlike `min` and `max`, they let a loop be vectorised.
lesser, greater = _choosing("llvm.minnum"), _choosing("llvm.maxnum")


def with_pointers(record: Any) -> tuple[Any, dict[str, int]]:
    """For the type of a named tuple: the one with pointers in place of its arrays, and its class's CONSTANTS."""
    kinds = [types.CPointer(kind.dtype) if isinstance(kind, types.Array) else kind for kind in record]
    return types.BaseTuple.from_types(kinds, record.instance_class), getattr(
        record.instance_class, "CONSTANTS", {}
    )


@intrinsic
def pointers(typing: Any, record: Any) -> Any:
    """A named tuple with each array replaced by its pointer, and the CONSTANTS of its class folded in."""
    result, constants = with_pointers(record)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        fields = []
        for index, kind in enumerate(record):
            field = builder.extract_value(args[0], index)
            if isinstance(kind, types.Array):
                field = context.make_array(kind)(context, builder, field).data
            elif record.fields[index] in constants:
                field = context.get_constant(kind, constants[record.fields[index]])
            fields.append(field)
        return context.make_tuple(builder, result, fields)

    return result(record), generate


@intrinsic
def short_loop(typing: Any) -> Any:
    """Marks a loop of few turns, which LLVM would slow down by unrolling or vectorising. Emits no code."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
        builder.call(nothing, [], attrs=("convergent", "nounwind"))

    return types.void(), generate


@intrinsic
def count_bits(typing: Any, word: Any) -> Any:
    return types.int64(word), lambda context, builder, signature, args: builder.ctpop(args[0])


@intrinsic
def lowest_bit(typing: Any, word: Any) -> Any:
    """The index of the lowest set bit of a 64-bit word."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], context.get_constant(types.boolean, False))

    return types.int64(word), generate


@intrinsic
def prefetch(typing: Any, address: Any) -> Any:
    """Begin to load what a pointer points at into the cache."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        byte, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [byte], kind)
        builder.call(function, [builder.bitcast(args[0], byte), word(0), word(3), word(1)])

    return types.void(address), generate
