"""How the twins are compiled, and raw pointers for their inner loops."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from .cache import SourceCache
from .linking import EntryCompiler, HelperCompiler, ThoroughCompiler

Array = Any  # a NumPy array, or a pointer to one's data

# Reference counting is off (_nrt): it would cost an atomic operation for each array passed to a helper.
# In return compiled code cannot allocate.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def entry(function: Callable[..., Any], compiler: type = EntryCompiler) -> Any:
    """Compile a function that Python calls, and keep the machine code on disk."""
    dispatcher = numba.njit(pipeline_class=compiler, **_OPTIONS)(function)
    with suppress(RuntimeError):  # nowhere to write: compile in every process
        dispatcher._cache = SourceCache(function)
    return dispatcher


def thorough_entry(function: Callable[..., Any]) -> Any:
    """`entry`, optimised twice. That takes longer, but makes the long loops of 2-opt a quarter faster."""
    return entry(function, ThoroughCompiler)


def step(function: Callable[..., Any]) -> Any:
    """Compile a helper that is inlined into its callers: once, and not again for each constant that it is given."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "pipeline_class": HelperCompiler}
    dispatcher = numba.njit(**options, **_OPTIONS)(function)
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, keywords: template_for(
        tuple(map(types.unliteral, kinds)), keywords
    )
    return dispatcher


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
def halves(typing: Any, words: Any) -> Any:
    """A pointer to 64-bit words as one to their 32-bit halves."""
    result = types.CPointer(types.int32)
    return result(words), lambda context, builder, signature, args: builder.bitcast(
        args[0], context.get_value_type(result)
    )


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
