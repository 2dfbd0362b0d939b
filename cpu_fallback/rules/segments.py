"""Compiles the segments of gpu_cvrp/model/segments, and does a piece of work for each that an instance has.

Its twin is `each_rule` in kernels/rules/rules.cuh.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from numba.core import types
from numba.extending import intrinsic

from ...model.records import rule_table as t
from ...model.records.problem import Problem
from ...model.segments import SEGMENTS
from ..compiler.jit import offset, step
from .rules import Rules


class Site(NamedTuple):
    """Where one copy of a rule has its words."""

    number: int  # among the copies of its rule
    node: int  # in a node's record: its segment
    vehicle: int  # in a type's: its departure, its arrival and its limit
    link: int  # among those that a plan keeps for a stop: its prefix and its suffix


def _reader(segment: Any, fields: tuple[str, ...], first: int) -> Any:
    """A function that reads these fields from the word `first` on. The others are 0."""

    def read(typing: Any, words: Any, at: Any) -> Any:
        result = types.NamedUniTuple(types.int64, len(segment._fields), segment)

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            values = dict.fromkeys(segment._fields, context.get_constant(types.int64, 0))
            for k, name in enumerate(fields, first):
                values[name] = builder.load(builder.gep(args[0], [builder.add(args[1], args[1].type(k))]))
            return context.make_tuple(builder, result, values.values())

        return result(words, types.int64), generate

    return intrinsic(read)


def _writer(segment: Any, fields: tuple[str, ...], first: int) -> Any:
    """The same for writing. The function returns whether any word has changed."""

    def write(typing: Any, words: Any, at: Any, values: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            has_changed = context.get_constant(types.boolean, False)
            for k, name in enumerate(fields, first):
                word = builder.gep(args[0], [builder.add(args[1], args[1].type(k))])
                value = builder.extract_value(args[2], segment._fields.index(name))
                has_changed = builder.or_(has_changed, builder.icmp_signed("!=", builder.load(word), value))
                builder.store(value, word)
            return has_changed

        return types.boolean(words, types.int64, values), generate

    return intrinsic(write)


_helper = cache(step)  # rules may share a function


class Compiled:
    """One rule's functions, and those that read and write its segments at a Site."""

    def __init__(self, rule: Any) -> None:
        segment, fields, size = rule.Segment, rule.Segment._fields, len(rule.Segment._fields)
        self.rule, self.index, self.limit = rule, SEGMENTS.index(rule), 2 * size
        self.of_road, self.join = _helper(rule.of_road), _helper(rule.join)
        self.clash, self.excess = _helper(rule.clash), _helper(rule.excess)
        self.stop = self.departure = _reader(segment, fields, 0)
        self.arrival = _reader(segment, fields, size)
        self.prefix, self.put_prefix = (make(segment, rule.PREFIX, 0) for make in (_reader, _writer))
        self.suffix, self.put_suffix = (
            make(segment, rule.SUFFIX, len(rule.PREFIX)) for make in (_reader, _writer)
        )


compiled = cache(Compiled)


def helper_for(own: Compiled, function: Callable[..., Any]) -> Any:
    """`step`, for a function that is made anew for each rule. Its machine code gets a name of its own."""
    function.__qualname__ += f"_{own.rule.__name__}"
    return step(function)


@step
def _no_rule(p: Problem, rules: Rules, site: Site, arguments: Any) -> int:
    return 0


def _loop(own: Compiled, work: Any, rest: Any) -> Any:
    """Does `work` for each copy of one rule, and goes on to the `rest` of the rules."""
    copies, size = t.COPIES + own.index, len(own.rule.Segment._fields)
    counted_for = t.MIXED | t.SEVERAL_TOTALS * own.rule.PER_LOAD
    kept = len(own.rule.PREFIX) + len(own.rule.SUFFIX)

    def loop(p: Problem, rules: Rules, site: Site, arguments: Any) -> int:
        total, count = 0, offset(p.rules, copies)[0] if p.switches & counted_for else 1
        while site.number < count:
            total += work(p, rules, site, arguments)
            site = Site(site.number + 1, site.node + size, site.vehicle + 2 * size + 1, site.link + kept)
        return total + rest(p, rules, Site(0, site.node, site.vehicle, site.link), arguments)

    loop.__qualname__ += f"_{work.__name__}"
    return helper_for(own, loop)


def each_rule(make: Callable[[Compiled], Callable[..., int]]) -> Any:
    """Turns `make` into a helper `(p, rules, arguments)`.

    `make` gives one rule's work as a function `(p, rules, site, arguments)`. The helper does that for each copy of a
    rule, and returns the sum. Only the rules among the Problem's switches are compiled.
    """

    @cache
    def chain(left: tuple[Any, ...]) -> Any:
        if not left:
            return _no_rule
        own = compiled(left[0])
        return _loop(own, helper_for(own, make(own)), chain(left[1:]))

    @intrinsic
    def chain_for(typing: Any, p: Any) -> Any:
        switches = p.instance_class.CONSTANTS["switches"]
        first = chain(tuple(rule for rule in SEGMENTS if switches & t.switch_of(rule)))
        return types.Dispatcher(first)(p), lambda context, *others: context.get_dummy_value()

    def run(p: Problem, rules: Rules, arguments: Any) -> int:
        return chain_for(p)(
            p, rules, Site(0, t.AMOUNTS + rules.totals, t.LIMITS + rules.totals, 0), arguments
        )

    run.__qualname__ = make.__name__
    return step(run)
