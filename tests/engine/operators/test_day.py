"""The operators for instances with a day table, against a reference in plain Python."""

import math
from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from reference_day import DayRules

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.day_cases import DAY_RULES, day_case, with_day_rules
from gpu_cvrp.diagnostics.rich_cases import EVERY_RULE
from gpu_cvrp.diagnostics.samples import stock_of
from gpu_cvrp.model.plans import to_types
from gpu_cvrp.model.records.problem import NO_CHOICE
from gpu_cvrp.model.records.rule_table import POOL

pytestmark = pytest.mark.filterwarnings("ignore::gpu_cvrp.CvrpWarning")
SEEDS = range(24)


def mixed(seed, count=8):
    rng = np.random.default_rng(seed)
    rules = {rule for rule in (*EVERY_RULE, *DAY_RULES) if rng.random() < 0.35} | {
        DAY_RULES[seed % len(DAY_RULES)]
    }
    instance = with_day_rules(int(rng.integers(4, 22)), rules, rng)
    return instance, DayRules(instance), stock_of(instance, count, seed)


def routes_in(row):
    return list(zip(to_types(row), map(tuple, gc.to_routes(row)), strict=True))


def served(row, instance):
    return sorted(node for _, route in routes_in(row) for node in route if node >= instance.depots)


@pytest.mark.parametrize("seed", SEEDS)
def test_evaluate_and_the_host_agree_with_the_reference(seed):
    """Whole plans, and single routes: sound ones, with two stops swapped, and rough ones."""
    instance, reference, stock = mixed(seed)
    rng, ev = np.random.default_rng(seed), gc.Evaluator(instance, "cpu")
    scores = ev.evaluate(stock.annealed)
    for row, is_feasible, cost in zip(stock.annealed, scores.feasible, scores.cost, strict=True):
        rank = reference.rank(routes_in(row))
        assert is_feasible == (rank is not None) and (
            rank is None or cost == pytest.approx(rank[-1], rel=1e-5)
        )
    routes = [
        own for row in (*stock.annealed[:3], *stock.rough[1:3]) for own in routes_in(row) if len(own[1]) < 12
    ]
    for kind, route in routes[:]:
        at, swapped = rng.integers(len(route), size=2), np.array(route)
        swapped[at] = swapped[at[::-1]]
        routes.append((kind, tuple(swapped.tolist())))
    for kind, route in (own for own in routes if max(own[1]) >= instance.depots):
        plan = gc.Solution.from_routes(instance, [route], vehicle_types=[kind])
        scores, cost = ev.evaluate(gc.to_plans([plan])), reference.route(kind, route)
        faults = [own for own in plan.violations if own.startswith("route")]
        names = "excess_load", "excess_stops", "excess_length", "missing_roads", "lateness", "excess_duration"
        broken = [name for name in (*names, "barred", "misordered") if getattr(scores, name).any()]
        assert bool(faults) == bool(broken) == (cost == math.inf), (route, faults, broken)
        if cost < math.inf:
            lost = 0 if instance.prizes is None else instance.prizes[plan.unserved].sum()
            assert plan.cost == pytest.approx(cost + lost, rel=1e-5)
        assert scores.cost[0] == pytest.approx(plan.cost, rel=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_repair_makes_sound_routes_and_keeps_them(seed):
    instance, reference, stock = mixed(seed)
    plans, mended = stock.ops.repair(stock.rough, 0)
    for row, is_mended, again in zip(plans, mended, stock.ops.repair(plans, 0)[0], strict=True):
        routes = routes_in(row)
        assert all(reference.route(*own) < math.inf for own in routes)
        assert len({*served(row, instance)}) == len(served(row, instance))
        assert all(used <= reference.counts()[kind] for kind, used in Counter(to_types(row)).items())
        assert is_mended == (reference.rank(routes) is not None)
        assert not is_mended or routes_in(again) == routes


@pytest.mark.parametrize("seed", SEEDS)
def test_two_opt_ends_where_no_reversal_within_a_trip_helps(seed):
    instance, reference, stock = mixed(seed, 3)
    for before, after in zip(stock.plans, stock.ops.two_opt(stock.plans), strict=True):
        for (kind, given), (_, route) in zip(routes_in(before), routes_in(after), strict=True):
            cost = reference.route(kind, route)
            assert sorted(given) == sorted(route) and cost <= reference.route(kind, given) + 1e-4

            def length(stops, kind=kind):
                return gc.Solution.from_routes(instance, [stops], vehicle_types=[kind]).distance

            for low, high in combinations(range(len(route) + 1), 2):
                other = (*route[:low], *route[low:high][::-1], *route[high:])
                if min(route[low:high]) >= instance.depots and reference.route(kind, other) < cost - 1e-3:
                    assert length(other) > length(route) - 1e-4


@pytest.mark.parametrize("seed", SEEDS)
def test_the_annealer_states_the_rank_of_sound_plans(seed):
    instance, reference, stock = mixed(seed, 4)
    found = stock.ops.anneal(stock.plans, 300, 0.3, seed, weights=-(np.arange(4) % 2))
    for rows, keys in zip(found[:2], found.costs.T, strict=True):
        for row, key, ranked in zip(rows, keys, stock.ops.ranking(rows), strict=True):
            rank = reference.rank(routes_in(row))
            assert all(reference.route(*own) < math.inf for own in routes_in(row))
            assert (rank is None) == (key == NO_CHOICE)
            assert rank is None or (
                key == ranked and stock.ops.packed.to_units(key) == pytest.approx(rank[-1], rel=1e-4)
            )
    assert (stock.ops.ranking(found.best) <= stock.ops.ranking(stock.plans)).all(), instance


@pytest.mark.parametrize("seed", SEEDS)
def test_merge_takes_each_group_from_the_better_parent(seed):
    instance, reference, stock = mixed(seed, 4)
    for mother, father, child in zip(
        stock.plans, stock.annealed, stock.ops.merge(stock.plans, stock.annealed), strict=True
    ):
        assert {*routes_in(child)} <= {*routes_in(mother), *routes_in(father)}
        ranks = [reference.rank(routes_in(row)) for row in (mother, father, child)]
        for parent in filter(None, ranks[: 2 if instance.vehicles is None else 1]):
            assert ranks[2][:3] < parent[:3] or (
                ranks[2][:3] == parent[:3] and ranks[2][3] <= parent[3] + 1e-3
            )


@pytest.mark.parametrize("seed", SEEDS)
def test_cut_shares_out_the_routes_the_stops_and_the_vehicles(seed):
    instance, reference, stock = mixed(seed, 2)
    pieces, allowances = stock.ops.cut(stock.plans, 3, seed)
    for plan, parts, allowed in zip(
        stock.plans, pieces.reshape(2, 3, -1), allowances.reshape(2, 3, -1), strict=True
    ):
        found = [routes_in(part) for part in parts]
        assert sorted(own for routes in found for own in routes if own[0] != -POOL) == sorted(routes_in(plan))
        assert served(parts.ravel(), instance) == reference.customers
        assert (allowed.sum(axis=0) <= reference.counts()).all()
        for part, routes, counts in zip(parts, found, allowed, strict=True):
            assert all(
                used <= counts[kind]
                for kind, used in Counter(kind for kind, _ in routes if kind != -POOL).items()
            )
            assert all((one.pickup in part) == (one.delivery in part) for one in instance.shipments or ())


def test_squeezing_takes_routes_out():
    instance = day_case("shipments")
    ops, reference = gc.Evaluator(instance, "cpu")._operators, DayRules(instance)
    rows = ops.repair(
        gc.to_plans([[[one.pickup, one.delivery] for one in instance.shipments]]).astype(np.int16), 0
    )[0]
    best = ops.squeeze(rows, np.zeros((1, ops.n + 1), np.int64), 2_000, 0.1, 0)[2]
    assert reference.rank(routes_in(best[0]))[2] < reference.rank(routes_in(rows[0]))[2] - 2


def test_other_operators_refuse_by_name():
    instance = day_case("reloads")
    for call in (
        lambda: gc.Catalogue.build(instance),
        lambda: gc.Batch.of([instance]),
        lambda: gc.Evaluator(instance, "cpu").savings(1),
        lambda: gc.solve(instance, method="ga-ls"),
    ):
        with pytest.raises(gc.InputError, match=r"cannot keep these rules.* reloads, release times"):
            call()
