"""Applies a planner's decisions one after another, and says what each has cost."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from ...errors import InfeasibleError, InputError, counted
from ...model.instance import Instance
from ...model.places import label, span
from ...model.results import Interrupted, Result
from ...model.solution import Solution
from ...model.values import one_number
from .. import solver
from ..run import Callback
from .balance import balanced, workloads
from .margin import with_margin
from .objective import is_the_cost
from .stages import Plan, Stages
from .unserved import NO_ROOM, serve_most, with_prize

if TYPE_CHECKING:
    from ..replanning.day import Day

REASON_COLUMN = "why it is left out"
MOST_NAMED = 20  # of the customers who are left out


class Decisions(NamedTuple):
    margin: float | None = None
    balance: str | None = None  # "stops", "time" or "distance"
    allow_unserved: bool = False
    minimise: str | None = None  # "time" or "distance"


class Outcome(NamedTuple):
    instance: Instance  # to show the result with: those who are left out are optional, and have their reasons
    result: Result
    sentences: list[str]
    reasons: dict[int, str]
    is_interrupted: bool
    changes: Sequence[str] = ()  # for each driver, where a day is planned again


def decide(
    instance: Instance,
    decisions: Decisions,
    initial: Solution | None,
    callback: Callback | None,
    search: dict[str, Any],
) -> Outcome:
    """`search` holds the other arguments of `solve`."""
    for verb, what in (("balancing", decisions.balance), ("minimising", decisions.minimise)):
        if what == "time" and not instance._rules.has_clock:
            raise InputError(
                f"{verb} time needs times, and {instance.name} has none: give --speed or --times"
            )
    if decisions.minimise and is_the_cost(instance, decisions.minimise):
        decisions = decisions._replace(minimise=None)
    if decisions.allow_unserved and instance.split_deliveries:
        raise InputError("customers cannot be left out where deliveries are split")
    if not any(decisions):
        return _without_decisions(instance, initial, callback, search)
    stages, plan = Stages(search, callback, decisions.minimise), None
    said: dict[str, str] = {}
    try:
        for found in _plans(stages, instance, decisions, initial, said):
            plan = found
    except KeyboardInterrupt:
        if plan is None:
            raise
        stages.is_interrupted = True
    assert plan is not None
    result = replace(plan.result, seconds=stages.seconds, generations=stages.generations)
    reasons = {node: plan.reasons[node] for node in result.unserved if node in plan.reasons}
    sentences = [f"Left out: {label(instance, node)}, since {why}." for node, why in reasons.items()]
    if len(sentences) > MOST_NAMED:
        sentences[MOST_NAMED:] = [f"{len(sentences) - MOST_NAMED:,} more are left out."]
    return Outcome(
        _shown(instance, reasons), result, [*said.values(), *sentences], reasons, stages.is_interrupted
    )


def decide_again(
    day: "Day", decisions: Decisions, callback: Callback | None, search: dict[str, Any]
) -> Outcome:
    """The same for the rest of a day that is under way. The outcome is for the whole of it."""
    rest = decide(day.rest, decisions, day.initial(), callback, search)
    reasons = {day.rows[node]: why for node, why in rest.reasons.items()}
    instance = _shown(day.instance, reasons)
    return rest._replace(
        instance=instance,
        result=day.whole(rest.result, instance),
        reasons=reasons,
        changes=day.changes(rest.result),
    )


def _without_decisions(
    instance: Instance, initial: Solution | None, callback: Callback | None, search: dict[str, Any]
) -> Outcome:
    try:
        return Outcome(
            instance, solver.solve(instance, initial=initial, callback=callback, **search), [], {}, False
        )
    except Interrupted as interrupt:
        return Outcome(instance, interrupt.result, [], {}, True)


def _plans(
    stages: Stages, instance: Instance, decisions: Decisions, initial: Solution | None, said: dict[str, str]
) -> Iterator[Plan]:
    """Ever better plans. `said` always has a sentence for each decision, which is true of the latest plan."""

    def solved(own: Instance, share: float, start: Solution | None) -> Plan:
        if decisions.allow_unserved:
            return serve_most(stages, own, share, start)
        return Plan(own, stages.run(own, share, start), {})

    margin, work = decisions.margin and one_number("the margin", decisions.margin), decisions.balance
    earlier = with_margin(instance, margin) if margin else None
    said |= {"margin": "The plan does not keep the margin."} if margin else {}
    said |= {"minimise": f"The plan's {stages.objective} is not minimised."} if stages.objective else {}
    said |= {"balance": "The plan is not balanced."} if work else {}
    # The first search only sets the mark by which the decisions are priced, so theirs get more of the time.
    yield (plan := solved(instance, 1 / (1 + 2 * len(said)), initial))
    if margin and earlier:
        before, what = plan, f"margin of {span(instance, margin)}"
        try:
            plan = solved(earlier, 0.4 if len(said) > 1 else 1, before.result)
        except InfeasibleError as error:
            raise InfeasibleError(f"with the windows closed earlier by a {what}, {error}") from None
        because = {
            node: why if why == NO_ROOM else f"with the margin {why}" for node, why in plan.reasons.items()
        }
        plan = plan._replace(reasons=because | {n: why for n, why in before.reasons.items() if n in because})
        said["margin"] = f"The {what} {_price(before.result, plan.result)}."
        yield plan
    if stages.objective and plan.result.feasible and plan.result.routes:
        before = plan
        plan = plan.with_routes_of(
            stages.run(stages.aimed(plan.instance, plan), 0.5 if work else 1, plan.result)
        )
        said["minimise"] = _saving(before, plan, stages.objective)
        yield plan
    if work and plan.result.feasible and plan.result.routes:
        for found in balanced(stages, plan, work):
            ranges = f"Routes have {_range(found, work)}, in place of {_range(plan, work)}"
            said["balance"] = f"Balancing {work} {_price(plan.result, found.result)}. {ranges}."
            yield found


def _price(before: Result, after: Result) -> str:
    if not after.feasible:
        return "leaves no feasible plan that the search has found"
    if not before.feasible:
        return "has no known price, since the search without it found no feasible plan"
    longer = after.distance - before.distance
    share = f" ({longer / before.distance:.1%})" if before.distance else ""
    parts = [
        f"costs {_figure(longer)} in distance{share}"
        if longer > 1e-9 * before.distance
        else "costs no distance"
    ]
    if (routes := len(after.routes) - len(before.routes)) > 0:
        parts.append(f"takes {counted(routes, 'more vehicle')}")
    if (left_out := len(after.unserved) - len(before.unserved)) > 0:
        parts.append(f"leaves out {counted(left_out, 'more customer')}")
    return ", and ".join(parts)


def _saving(before: Plan, after: Plan, objective: str) -> str:
    unit = 60 if objective == "time" and after.instance.clock_times else 1
    old, new = (_figure(sum(workloads(plan, objective)) / unit) for plan in (before, after))
    if objective == "distance":
        dearer = max(0.0, after.result.cost - before.result.cost)
        return f"Minimising distance gives {new} in place of {old}, and adds {_figure(dearer)} to the cost."
    price = _price(before.result, after.result)
    return f"Minimising time gives {new}{' hours' * (unit > 1)} in place of {old}. That {price}."


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _range(plan: Plan, work: str) -> str:
    loads = workloads(plan, work)
    unit = {"stops": " stops", "time": " min" * plan.instance.clock_times, "distance": ""}[work]
    return f"{_figure(min(loads))} to {_figure(max(loads))}{unit}"


def _shown(instance: Instance, reasons: dict[int, str]) -> Instance:
    """With the user's own windows. The result's timetable keeps the margin all the same."""
    if not reasons:
        return instance
    column = [reasons.get(node, "") for node in range(len(instance.demands))]
    return with_prize(instance, reasons, 0).replace(
        details={**(instance.details or {}), REASON_COLUMN: column}
    )
