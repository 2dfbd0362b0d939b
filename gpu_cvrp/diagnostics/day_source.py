"""Translates the helpers of cpu_fallback/day into the headers of kernels/day.

A helper is a function under `@step` or `@routine`, with a type for each argument. It may use assignments, `if`,
`while`, `for` over `range` or `lanes`, arithmetic, other helpers, and the records that are declared beside them.
A variable keeps the type of its first value. `//` and `%` must not meet a negative number, and `and` and `or` give
only truth values, since C++ differs there. Anything else is refused.
"""

import ast
import importlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..cpu_fallback import day
from ..kernels import FOLDER

TYPES = {"int": "i64", "bool": "bool", "None": "void", "Words": "i64*", "Row": "i16*", "Bits": "u64"}
PLAIN = {*TYPES.values(), "double"}
# What kernels/day/warp.cuh and the headers before it have, where the result is not an integer.
FOREIGN = {"rules_of": "Rules", "road": "Road", "Road": "Road", "draw": "u64", "from_bits": "double"}
OPERATORS = {
    **{
        ast.Add: "+",
        ast.Sub: "-",
        ast.Mult: "*",
        ast.Div: "/",
        ast.FloorDiv: "/",
        ast.Mod: "%",
        ast.USub: "-",
    },
    **{ast.LShift: "<<", ast.RShift: ">>", ast.BitAnd: "&", ast.BitOr: "|", ast.And: "&&", ast.Or: "||"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!=", ast.Not: "!"},
}
OPENING = (
    "// Do not edit: `python -m gpu_cvrp.diagnostics.proofs` translates this from {}, which explains it."
)
NAMESPACE = "namespace day_table {"


class _Program:
    """What all modules declare."""

    def __init__(self) -> None:
        paths = sorted(Path(day.__file__).parent.glob("[a-z]*.py"))
        self.trees = {
            path.stem: ast.parse(path.read_text(encoding="utf-8")) for path in paths if path.stem != "warp"
        }
        self.constants: dict[str, int] = {}
        self.results, self.fields = dict(FOREIGN), dict[str, dict[str, str]]()
        for node in (node for tree in self.trees.values() for node in _declarations(tree)):
            if isinstance(node, ast.ClassDef):
                members: Any = (own for own in node.body if isinstance(own, ast.AnnAssign))
                self.fields[node.name] = {own.target.id: _type(own.annotation) for own in members}
            self.results[node.name] = node.name if isinstance(node, ast.ClassDef) else _type(node.returns)

    def header(self, name: str) -> str:
        tree, scope = self.trees[name], vars(importlib.import_module(f"{day.__name__}.{name}"))
        imports = (node.module for node in tree.body if isinstance(node, ast.ImportFrom) and node.level == 1)
        lines = [
            f"// {str(ast.get_docstring(tree)).splitlines()[0]}",
            OPENING.format(f"cpu_fallback/day/{name}.py"),
        ]
        lines += ["#pragma once", *(f'#include "day/{own}.cuh"' for own in imports), "", NAMESPACE, ""]
        for node in _declarations(tree):
            if isinstance(node, ast.ClassDef):
                members = (f"    {kind} {field};" for field, kind in self.fields[node.name].items())
                lines += [f"struct {node.name} {{", *members, "};", ""]
            else:
                lines += [*_Function(self, scope, node).lines(), ""]
        return "\n".join([*lines, "}", ""])

    def constant(self, name: str, value: Any) -> str:
        if type(value) is not int or self.constants.setdefault(name, value) != value:
            raise ValueError(f"{name} must be one whole number in all of cpu_fallback/day")
        return name


def _declarations(tree: ast.Module) -> Iterator[Any]:
    for node in tree.body:
        marks = {ast.unparse(own) for own in getattr(node, "decorator_list", ())}
        if isinstance(node, ast.ClassDef) or marks & {"step", "routine"}:
            yield node


def _type(annotation: Any) -> str:
    return TYPES.get(name := ast.unparse(annotation), name)


class _Function:
    def __init__(self, program: _Program, scope: dict[str, Any], tree: ast.FunctionDef) -> None:
        self.program, self.scope, self.tree = program, scope, tree
        self.arguments = {own.arg: _type(own.annotation) for own in tree.args.args}
        self.variables: dict[str, str] = {}
        self.counters: list[str] = []

    def lines(self) -> list[str]:
        tree = self.tree
        body = self.block(tree.body[bool(ast.get_docstring(tree)) :])
        arguments = (
            f"{kind} {name}" if kind in PLAIN else f"const {kind}& {name}"
            for name, kind in self.arguments.items()
        )
        declared = [
            f"    {kind.rstrip('*')} "
            + ", ".join(
                f"{'*' * kind.count('*')}{name}{{}}" for name, own in self.variables.items() if own == kind
            )
            + ";"
            for kind in dict.fromkeys(self.variables.values())
        ]
        changed = {
            node.id
            for node in ast.walk(tree)
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
        }
        listed = ", ".join(
            own.removeprefix("const ").replace("&", "") if own.split()[-1] in changed else own
            for own in arguments
        )
        mark = ast.unparse(tree.decorator_list[0]).upper()
        return [f"{mark} {self.program.results[tree.name]} {tree.name}({listed}) {{", *declared, *body, "}"]

    def block(self, nodes: list[ast.stmt]) -> list[str]:
        return [f"    {line}" for node in nodes for line in self.statement(node)]

    def statement(self, node: ast.stmt) -> list[str]:
        match node:
            case ast.Expr(ast.Call(ast.Name("short_loop"))):
                return []
            case ast.Expr(ast.Call() as call):
                return [f"{self.text(call)};"]
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)):
                return self.assignments(targets, values)
            case ast.Assign([target], value):
                return self.assignments([target], [value])
            case ast.AugAssign(target, operator, value):
                return [f"{self.text(target)} {OPERATORS[type(operator)]}= {self.text(value)};"]
            case ast.Return(value):
                return [f"return {self.text(value)};" if value else "return;"]
            case ast.Break() | ast.Continue():
                return [f"{ast.unparse(node)};"]
            case ast.While(test, body, []):
                return [f"while ({self.text(test)}) {{", *self.block(body), "}"]
            case ast.If(test, body, otherwise):
                lines = [f"if ({self.text(test)}) {{", *self.block(body)]
                if len(otherwise) == 1 and isinstance(otherwise[0], ast.If):
                    first, *others = self.statement(otherwise[0])
                    return [*lines, f"}} else {first}", *others]
                return [*lines, *(["} else {", *self.block(otherwise)] if otherwise else []), "}"]
            case ast.For(ast.Name(counter), ast.Call(ast.Name("range" | "lanes" as kind), bounds), body, []):
                return self.loop(counter, kind, [*map(self.text, bounds)], body)
        raise self.refusal(node)

    def loop(self, counter: str, kind: str, bounds: list[str], body: list[ast.stmt]) -> list[str]:
        first, end = ["0", *bounds][-2:] if len(bounds) < 3 else bounds[:2]
        first = f"lane() + ({first})" if kind == "lanes" else first
        turn = {"-1": f"> {counter}_end; --{counter}", "": f"< {counter}_end; ++{counter}"}[
            "".join(bounds[2:])
        ]
        turn = f"< {counter}_end; {counter} += WARP" if kind == "lanes" else turn
        self.counters.append(counter)
        lines = [
            f"ROLLED for (i64 {counter} = {first}, {counter}_end = {end}; {counter} {turn}) {{",
            *self.block(body),
            "}",
        ]
        self.counters.pop()
        return lines

    def assignments(self, targets: list[Any], values: list[Any]) -> list[str]:
        """Python works out all values before it stores any, so one that might read an earlier target is held first."""
        texts, kinds = list(map(self.text, values)), list(map(self.type_of, values))
        for target, kind in zip(targets, kinds, strict=True):
            if isinstance(target, ast.Name) and target.id not in (*self.arguments, *self.counters):
                self.variables.setdefault(target.id, "i64" if kind == "bool" else kind)

        def reads(value: ast.expr, target: Any) -> bool:
            if isinstance(target, ast.Name):
                return any(isinstance(own, ast.Name) and own.id == target.id for own in ast.walk(value))
            return any(isinstance(own, ast.Subscript | ast.Call) for own in ast.walk(value))

        names = list(map(self.text, targets))
        if not any(reads(value, target) for at, value in enumerate(values) for target in targets[:at]):
            return [f"{name} = {text};" for name, text in zip(names, texts, strict=True)]
        held = [f"    auto value{at} = {text};" for at, text in enumerate(texts)]
        return ["{", *held, *(f"    {name} = value{at};" for at, name in enumerate(names)), "}"]

    def type_of(self, node: ast.expr) -> str:
        match node:
            case ast.Constant(value):
                return {bool: "bool", int: "i64", float: "double"}[type(value)]
            case ast.Name(name):
                return "i64" if name in self.counters else (self.variables | self.arguments).get(name, "i64")
            case ast.Attribute(value, name):
                return self.program.fields.get(self.type_of(value), {}).get(name, "i64")
            case ast.Call(ast.Name("offset"), [base, _]):
                return "i16*" if self.type_of(base) == "i16*" else "i64*"
            case ast.Call(ast.Name("min" | "max"), [left, right]) | ast.BinOp(left, _, right):
                return "double" if "double" in map(self.type_of, (left, right)) else "i64"
            case ast.Call(ast.Name(name)):
                return self.program.results.get(name, "i64")
            case ast.IfExp(_, value, _):
                return self.type_of(value)
            case ast.Compare() | ast.BoolOp() | ast.UnaryOp(ast.Not()):
                return "bool"
        return "i64"

    def operand(self, node: ast.expr, is_safe: bool = False) -> str:
        is_compound = isinstance(node, ast.BinOp | ast.BoolOp | ast.Compare | ast.IfExp)
        return f"({self.text(node)})" if is_compound and not is_safe else self.text(node)

    def text(self, node: ast.expr) -> str:
        match node:
            case ast.Constant(bool() | int() | float() as value):
                return repr(value).lower()
            case ast.Name(name):
                is_local = name in (*self.arguments, *self.variables, *self.counters)
                return name if is_local else self.program.constant(name, self.scope.get(name))
            case ast.Attribute(ast.Name(module), name) if name.isupper():
                return self.program.constant(name, getattr(self.scope[module], name))
            case ast.Attribute(value, name):
                return f"{self.text(value)}.{name}"
            case ast.Subscript(value, index):
                return f"{self.text(value)}[{self.text(index)}]"
            case ast.UnaryOp(operator, value):
                return OPERATORS[type(operator)] + self.operand(value)
            case ast.BinOp(left, operator, right):
                is_sum = isinstance(operator, ast.Add | ast.Sub)
                first = self.operand(left, is_sum and _is(left, ast.Add, ast.Sub, ast.Mult))
                first += "ll" * (isinstance(operator, ast.LShift) and isinstance(left, ast.Constant))
                return f"{first} {OPERATORS[type(operator)]} {self.operand(right, is_sum and _is(right, ast.Mult))}"
            case ast.Compare(left, [operator], [right]):
                sides = (self.operand(own, _is(own, ast.Add, ast.Sub, ast.Mult)) for own in (left, right))
                return f" {OPERATORS[type(operator)]} ".join(sides)
            case ast.BoolOp(operator, values):
                return f" {OPERATORS[type(operator)]} ".join(
                    self.operand(own, isinstance(own, ast.Compare)) for own in values
                )
            case ast.IfExp(test, first_value, other):
                condition = self.operand(test, isinstance(test, ast.Compare))
                return f"{condition} ? {self.operand(first_value)} : {self.operand(other)}"
            case ast.Call(function, arguments, []):
                return self.call(node, ast.unparse(function), list(map(self.text, arguments)))
        raise self.refusal(node)

    def call(self, node: ast.expr, name: str, arguments: list[str]) -> str:
        if name in self.program.fields:
            kinds = self.program.fields[name].values()
            arguments = [
                f"bool({own})" if kind == "bool" else own for own, kind in zip(arguments, kinds, strict=True)
            ]
        elif name == "Road":
            arguments = [f"int({own})" for own in arguments]
        listed = ", ".join(arguments)
        if name[0].isupper():
            return f"{name}{{{listed}}}"
        if name in ("min", "max"):
            return f"{'lesser' if name == 'min' else 'greater'}<{self.type_of(node)}>({listed})"
        return (
            f"alone([&] {{ return {listed}; }})"
            if name == "alone"
            else f"{name.replace('np.int64', 'i64')}({listed})"
        )

    def refusal(self, node: Any) -> ValueError:
        return ValueError(
            f"{self.tree.name}, line {node.lineno}: {ast.unparse(node)[:40]!r} has no translation"
        )


def _is(node: ast.expr, *operators: type) -> bool:
    return isinstance(node, ast.BinOp) and isinstance(node.op, operators)


def day_sources() -> dict[Path, str]:
    program = _Program()
    headers = {name: program.header(name) for name in program.trees}
    numbers = (f"constexpr i64 {name} = {value};" for name, value in sorted(program.constants.items()))
    opening = ["// The constants of the day operators.", OPENING.format("cpu_fallback/day"), "#pragma once"]
    headers["constants"] = "\n".join([*opening, '#include "core/warp.cuh"', "", NAMESPACE, *numbers, "}", ""])
    return {FOLDER / "day" / f"{name}.cuh": text for name, text in headers.items()}
