"""Translates the segments of model/segments, and the layout of the rule table, into kernels/rules/segments.cuh."""

import ast
import inspect
import textwrap
from collections.abc import Iterator
from typing import Any

from ..kernels import FOLDER
from ..model.records import rule_table
from ..model.segments import SEGMENTS

TARGET = FOLDER / "rules" / "segments.cuh"
FUNCTIONS = "of_road", "join", "clash", "excess"
# What means the same in both languages, and binds alike. Division does neither.
ALLOWED = (
    *(ast.BinOp, ast.Add, ast.Sub, ast.Mult, ast.UnaryOp, ast.USub, ast.Constant),
    *(
        ast.Compare,
        ast.Lt,
        ast.LtE,
        ast.Gt,
        ast.GtE,
        ast.Eq,
        ast.NotEq,
        ast.Name,
        ast.Attribute,
        ast.Call,
        ast.Load,
    ),
)
OPENING = """\
// The layout of the rule table, and the segment of each rule that depends on the order of a route's stops.
// Do not edit: `python -m gpu_cvrp.diagnostics.proofs` writes this file from gpu_cvrp/model/segments and
// gpu_cvrp/model/records/rule_table.py, which explain it.
#pragma once
#include "rules/words.cuh"
"""


class _ToCuda(ast.NodeTransformer):
    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        return ast.Subscript(node.value, ast.Name(node.attr.upper()))

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return ast.Name({"min": "lesser<Word>", "max": "greater<Word>"}.get(node.id, node.id))


def _definition(function: Any) -> tuple[Any, Any]:
    """A function's syntax, and the one expression that it returns."""
    tree: Any = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    body = tree.body[1:] if ast.get_docstring(tree) else tree.body
    if len(body) > 1 or not isinstance(body[0], ast.Return) or body[0].value is None:
        raise ValueError(f"{function.__module__}.{function.__qualname__} must be a single return")
    for node in ast.walk(body[0].value):
        if not isinstance(node, ALLOWED) or len(getattr(node, "ops", ())) > 1:
            raise ValueError(
                f"{function.__module__}.{function.__qualname__}: {type(node).__name__} has no translation"
            )
    return tree, body[0].value


def _translated(function: Any, segment: str) -> Iterator[str]:
    tree, value = _definition(function)
    arguments = ", ".join(
        f"const Segment& {one.arg}" if one.annotation.id == segment else f"Word {one.arg}"
        for one in tree.args.args
    )
    value = _ToCuda().visit(value)
    if tree.returns.id == segment:
        kind, text = "Segment", "{{" + ", ".join(ast.unparse(field) for field in value.args) + "}}"
    else:
        kind, text = "Word", ast.unparse(value)
    yield from (f"    STEP {kind} {tree.name}({arguments}) {{", f"        return {text};", "    }")


def needed_fields(rule: Any, kept: tuple[str, ...]) -> set[str]:
    """Those from which `join` works out the `kept` ones, at any depth. A scan passes only these between lanes."""
    values, needed = dict(zip(rule.Segment._fields, _definition(rule.join)[1].args, strict=True)), {*kept}
    for _ in values:
        reads = (node for name in needed for node in ast.walk(values[name]))
        needed = needed | {node.attr for node in reads if isinstance(node, ast.Attribute)}
    return needed


def _struct_name(rule: Any) -> str:
    return f"{rule.__name__}Rule"


def _struct(rule: Any) -> Iterator[str]:
    fields, declaration = rule.Segment._fields, ast.parse(inspect.getsource(rule.Segment))
    (word,) = {
        ast.unparse(node.annotation) for node in ast.walk(declaration) if isinstance(node, ast.AnnAssign)
    }
    sets = {"PREFIX": rule.PREFIX, "SUFFIX": rule.SUFFIX}
    sets |= {"FORWARD": needed_fields(rule, rule.PREFIX), "BACKWARD": needed_fields(rule, rule.SUFFIX)}
    numbers = {"INDEX": SEGMENTS.index(rule), "PER_LOAD": int(rule.PER_LOAD)}
    numbers |= zip(("CLASH_COLUMN", "EXCESS_COLUMN"), rule_table.columns_of(rule), strict=True)
    numbers |= {"PREFIX_WORDS": len(rule.PREFIX), "SUFFIX_WORDS": len(rule.SUFFIX)}
    yield f"struct {_struct_name(rule)} {{"
    yield f"    enum {{ {', '.join(map(str.upper, fields))}, FIELDS }};"
    yield f"    using Word = {word};"
    yield "    using Segment = Words<Word, FIELDS>;"
    yield f"    static constexpr int {', '.join(f'{name} = {value}' for name, value in numbers.items())};"
    for name, own in sets.items():
        yield f"    static constexpr int {name} = {' | '.join(f'1 << {one.upper()}' for one in fields if one in own)};"
    for name in FUNCTIONS:
        yield from _translated(getattr(rule, name), rule.Segment.__name__)
    yield "};\n"


def segment_source() -> str:
    assigned = (
        node for node in ast.parse(inspect.getsource(rule_table)).body if isinstance(node, ast.Assign)
    )
    names = ([own.id for own in ast.walk(node.targets[0]) if isinstance(own, ast.Name)] for node in assigned)
    lines = [OPENING]
    for group in names:
        numbers = {name: value for name in group if isinstance(value := getattr(rule_table, name), int)}
        if numbers:
            kind = "int" if max(numbers.values()) < 1 << 31 else "i64"
            lines.append(
                f"constexpr {kind} {', '.join(f'{name} = {value}' for name, value in numbers.items())};"
            )
    lines += ["", "using Time = Either<(SWITCHES & WIDE) != 0, i64, int>::Type;"]
    lines += ["constexpr Time FOREVER = ~0ull >> (65 - 8 * sizeof(Time));", ""]
    lines += [line for rule in SEGMENTS for line in _struct(rule)]
    calls = " ".join(f"work({_struct_name(rule)}{{}});" for rule in SEGMENTS)
    return "\n".join(
        [*lines, "template <class Work>", f"STEP void each_segment(Work work) {{ {calls} }}", ""]
    )
