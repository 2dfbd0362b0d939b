"""Each Numba twin against its plain-Python reference. tests/cuda holds the kernels to the twins."""

import itertools

import numpy as np
import pytest
import reference
import reference_annealing
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import Rules, routes_of

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.cases import CASES, case, rough_plans
from gpu_cvrp.engine.operators import stream
from gpu_cvrp.model.packing.pack import pack

SMALL = [name for name in CASES if name != "no matrix"]
WHOLE = [name for name in SMALL if name != "unrounded"]
ALL_ROADS = [name for name in WHOLE if name != "every rule"]


def prepared(name, population=12, seed=1):
    instance = case(name, seed)
    rough = rough_plans(instance.num_customers, population, np.random.default_rng(seed))
    return gc.Evaluator(instance, "cpu"), Rules(instance), rough


def table_of(catalogue):
    return {i: catalogue.row(i) for i in range(1, len(catalogue.row_sizes) + 1)}


@pytest.mark.parametrize("name", SMALL)
def test_evaluate_and_costs(name):
    ev, rules, rough = prepared(name)
    for plans in (rough, ev.repair(rough), rough[:, :7]):
        scores, costs = ev.evaluate(plans), ev.costs(plans)
        for at, row in enumerate(plans):
            expected = reference.evaluate(rules, row)
            assert costs[at] == pytest.approx(expected["cost"], rel=1e-7)
            if expected["missing_roads"]:
                del expected["excess_length"]
            for field, value in expected.items():
                assert np.ravel(getattr(scores, field)[at]) == pytest.approx(np.ravel(value), rel=1e-7), field


@pytest.mark.parametrize("name", WHOLE)
def test_two_opt(name):
    ev, rules, rough = prepared(name, population=6)
    rough[:, 24::25] = 0  # the reference takes a route's length cubed for each move
    for before, after in zip(rough, ev.two_opt(rough), strict=True):
        assert routes_of(after) == [reference.two_opt(rules, route) for route in routes_of(before)]
        assert np.array_equal(before == 0, after == 0)


@pytest.mark.parametrize("size", [33, 47, 1030])
def test_two_opt_leaves_no_improving_move_on_long_routes(size):
    rng = np.random.default_rng(size)
    angles = np.sort(rng.uniform(0, 6, size + 1))
    coords = np.column_stack([np.cos(angles), np.sin(angles)]) * 1e5
    instance = gc.Instance(coords=coords, demands=[0] * (size + 1), capacity=1, rounding="nearest")
    row = np.arange(1, size + 1)
    rng.shuffle(row[:47])
    tour = np.r_[0, gc.Evaluator(instance, "cpu").two_opt(row[None])[0], 0]
    d = instance.distance(tour[:, None], tour)
    edges = np.diag(d, 1)
    assert np.triu(d[:-1, :-1] + d[1:, 1:] - edges[:, None] - edges, 2).min() == 0
    assert sorted(tour[1:-1]) == sorted(row)


@pytest.mark.parametrize("dissolve", [False, True])
@pytest.mark.parametrize("name", [name for name in ALL_ROADS if name != "loads and stops"])
def test_repair(name, dissolve):
    ev, rules, rough = prepared(name, population=4 if name == "long routes" else 16)
    plans, mended = ev.repair(rough, dissolve_singletons=dissolve, steps=0, return_mended=True)
    for before, after, is_mended in zip(rough, plans, mended, strict=True):
        expected = reference.repair(rules, before, dissolve)
        assert is_mended == (expected is not None)
        assert expected is None or routes_of(after) == expected


def test_repair_with_several_loads_and_a_limit_on_stops():
    instance = case("loads and stops").replace(capacity=[32, 64, 32])  # shares of these are exact in binary
    rough, rules = rough_plans(35, 12, np.random.default_rng(0)), Rules(instance)
    repaired = gc.Evaluator(instance, "cpu").repair(rough)
    assert [routes_of(row) for row in repaired] == [reference.repair(rules, row) for row in rough]


@pytest.mark.parametrize("name", SMALL)
def test_repair_mends_nearly_everything_and_then_changes_nothing(name):
    ev, rules, rough = prepared(name, population=24)
    plans, mended = ev.repair(rough, return_mended=True)
    assert mended.tolist() == [rules.feasible(routes_of(row)) for row in plans]
    assert mended.mean() >= 0.9
    assert np.array_equal(ev.repair(plans[mended]), plans[mended])
    assert np.array_equal(ev.repair(rough[5:]), plans[5:]), "a row's result must not depend on its place"


def test_repair_marks_what_cannot_be_mended():
    instance = gc.Instance(coords=np.eye(4, 2), demands=[0, 6, 6, 6], capacity=10, vehicles=2)
    ev = gc.Evaluator(instance, "cpu")
    plans, mended = ev.repair([[1, 0, 2, 0, 3]], return_mended=True)
    scores = ev.evaluate(plans)
    assert (mended[0], scores.feasible[0], scores.missing[0], scores.excess_load[0]) == (False, False, 0, 2)


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(1, 7), st.booleans())
def test_decoding_a_complete_catalogue_is_the_papers(seed, n, limited):
    rng = np.random.default_rng(seed)
    distances = rng.integers(1, 30, (n + 1, n + 1))
    rules = {"max_length": 70, "service_time": 2, "max_stops": 4} if limited else {}
    instance = gc.Instance(
        distances=distances, demands=np.r_[0, rng.integers(0, 10, n)], capacity=14, **rules
    )
    catalogue, plain = gc.Catalogue.build(instance), Rules(instance)
    table = reference.all_clusters(plain)
    assert catalogue.complete
    assert {i: [tuple(sorted(c)) for c in row] for i, row in table_of(catalogue).items()} == table
    genes = rng.integers(1, 40, (10, n))
    for chromosome, row in zip(
        genes.tolist(), gc.Evaluator(instance, "cpu").decode(genes, catalogue), strict=True
    ):
        expected = reference.decode(table, chromosome)
        assert [sorted(route) for route in routes_of(row)] == expected
        assert plain.cost(routes_of(row)) == sum(
            min(map(plain.distance, itertools.permutations(c))) for c in expected
        )


@pytest.mark.parametrize("name", ["plain", "many routes", "long routes", "every rule"])
def test_decode_and_encode_with_a_bounded_catalogue(name):
    ev, _, rough = prepared(name, population=8)
    catalogue = gc.Catalogue.build(ev.instance, max_clusters=900)
    table = table_of(catalogue)
    genes = np.random.default_rng(0).integers(1, 2**31, (8, ev.instance.num_customers))
    plans = ev.decode(genes, catalogue)
    assert [routes_of(row) for row in plans] == [reference.decode(table, row) for row in genes.tolist()]
    assert np.array_equal(ev.decode(ev.encode(plans, catalogue), catalogue), plans)
    for rows in (rough, ev.repair(plans, dissolve_singletons=True)):
        assert ev.encode(rows, catalogue).tolist() == [reference.encode(table, row) for row in rows]


def test_genetic_operators():
    ev, _, _ = prepared("plain")
    catalogue = gc.Catalogue.build(ev.instance, max_clusters=500)
    sizes, when, rows = catalogue.row_sizes.tolist(), {"seed": 5, "generation": 3}, range(30)
    genes = ev.random_genes(catalogue, 30, **when).tolist()
    assert genes == [reference.random_genes(sizes, stream(5, 3, "random_genes"), row) for row in rows]
    costs = [sum(row) % 7 for row in genes]
    assert ev.select(costs, 30, **when).tolist() == [
        reference.select(costs, stream(5, 3, "select"), k) for k in rows
    ]
    children = [reference.crossover(genes[k], genes[~k], 0.75, stream(5, 3, "crossover"), k) for k in rows]
    assert ev.crossover(genes, genes[::-1], 0.75, **when).tolist() == children != genes
    mutants = [reference.mutate(genes[k], sizes, 0.5, 6, stream(5, 3, "mutate"), k) for k in rows]
    assert ev.mutate(genes, catalogue, 0.5, 0.15, **when).tolist() == mutants != genes


def test_selection_weights_fall_linearly_with_rank(square):
    picks = gc.Evaluator(square, "cpu").select([30.0, 10.0, 40.0, 20.0], 100_000)
    assert np.bincount(picks) / 100_000 == pytest.approx([0.2, 0.4, 0.1, 0.3], abs=0.006)


@pytest.mark.parametrize("name", ALL_ROADS)
def test_cut_and_merge(name):
    ev, rules, rough = prepared(name, population=8)
    ops, plans = ev._operators, ev.repair(rough)
    pieces, allowances = ops.cut(plans, 3, 77)
    for at, row in enumerate(plans):
        own = [routes_of(piece) for piece in pieces[3 * at : 3 * at + 3]]
        assert own == reference.cut(rules, routes_of(row), 3, 77, at)
        assert allowances[3 * at : 3 * at + 3].sum() == min(rules.fleet, rules.n)
        assert (allowances[3 * at : 3 * at + 3] >= [len(piece) for piece in own]).all()
    mothers, fathers = (ops.anneal(plans, 6, 1.0, key).current for key in (1, 2))
    for mother, father, child in zip(mothers, fathers, ops.merge(mothers, fathers), strict=True):
        assert routes_of(child) == reference.merge(rules, routes_of(mother), routes_of(father))


@pytest.mark.parametrize("name", SMALL)
def test_ruin_recreate_keeps_every_rule_and_never_loses(name):
    ev, rules, rough = prepared(name, population=8)
    plans, mended = ev.repair(rough, return_mended=True)
    improved = ev.ruin_recreate(plans[mended], 500, seed=3)
    assert all(rules.feasible(routes_of(row)) for row in improved)
    assert (ev.costs(improved) <= ev.costs(plans[mended])).all()
    assert name == "one customer" or ev.costs(improved).mean() < 0.95 * ev.costs(plans[mended]).mean()


@pytest.mark.parametrize("team", [1, 20])
@pytest.mark.parametrize("weight", [0, -1])
@pytest.mark.parametrize("name", WHOLE)
def test_annealing_reports_true_costs(name, weight, team):
    ev, rules, rough = prepared(name, population=8)
    annealed = ev._operators.anneal(
        ev.repair(rough, steps=0), 400 // team, 0.3, 9, weights=np.full(8, weight), team=team
    )
    for rows, costs in zip((annealed.current, annealed.best), annealed.costs.T, strict=True):
        plans = [routes_of(row) for row in rows]
        scale = pack(ev.instance).scale
        assert costs.tolist() == [
            rules.cost(plan) * scale if rules.feasible(plan) else 2**62 for plan in plans
        ]


def test_operators_without_a_matrix():
    instance = case("no matrix")
    ev, rng = gc.Evaluator(instance, "cpu"), np.random.default_rng(0)
    assert not pack(instance).problem.dense
    plans = ev.repair(rough_plans(instance.num_customers, 2, rng))
    stages = [plans, ev.two_opt(plans), ev.ruin_recreate(ev.two_opt(plans), 300)]
    costs = [[gc.Solution.from_routes(instance, routes_of(row)).cost for row in stage] for stage in stages]
    assert np.array([ev.costs(stage) for stage in stages]) == pytest.approx(np.array(costs), rel=1e-7)
    assert (np.diff(costs, axis=0) < 0).all()
    assert ev.evaluate(stages[-1]).feasible.all()


@pytest.mark.parametrize("team", [1, 3, 16])
@pytest.mark.parametrize(
    "name", ["plain", "one customer", "many routes", "long routes", "ties", "loads and stops", "asymmetric"]
)
def test_ruin_recreate_step_by_step(name, team):
    ev, rules, rough = prepared(name, population=3)
    plans = ev.repair(rough)
    annealed = ev._operators.anneal(plans, 120 // team, 0.3, 11, team=team)
    for at, row in enumerate(plans):
        expected = reference_annealing.ruin_recreate(
            rules, routes_of(row), 120 // team, 0.3, reference.draw(11, at), team
        )
        assert [routes_of(annealed.current[at]), routes_of(annealed.best[at])] == expected


@pytest.mark.parametrize("name", ["plain", "tight fleet", "every rule"])
def test_ranking(name):
    ev, rules, rough = prepared(name)
    plans = np.concatenate([rough[:, :-3], ev.repair(rough)]).astype(np.int16)
    for key, row in zip(ev._operators.ranking(plans), plans, strict=True):
        routes = routes_of(row)
        assert key == rules.cost(routes) if rules.feasible(routes) else key > 2**61


@given(st.lists(st.integers(0, 7)), st.sampled_from([np.int16, np.int64]))
def test_take_rows(chosen, dtype):
    ops = gc.Evaluator(case("one customer"), "cpu")._operators
    rows = np.random.default_rng(0).integers(np.iinfo(dtype).min, np.iinfo(dtype).max, (8, 37), dtype)
    taken = ops.take(rows[:3], np.array(chosen, np.int64), rows[3:])
    assert taken.tolist() == [rows[row].tolist() for row in chosen]
    with pytest.raises(ValueError, match="another width"):
        ops.take(rows, np.array(chosen, np.int64), rows[:, 1:])
