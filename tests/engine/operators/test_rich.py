"""The operators for rich instances against plain Python, on seeded random mixes of rules."""

import math
from collections import Counter

import numpy as np
import pytest
from reference_rich import RichRules, typed_routes

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.cases import rough_plans
from gpu_cvrp.diagnostics.rich_cases import EVERY_RULE, with_rules, with_vehicles
from gpu_cvrp.model.records.problem import NO_CHOICE
from gpu_cvrp.model.records.rule_table import POOL

seeds = pytest.mark.parametrize("seed", range(24))


class Mix:
    def __init__(self, seed, n=14, rows=10, unless=()):
        rng = np.random.default_rng(seed)
        chosen = {rule for rule in EVERY_RULE if rng.random() < 0.4} | {
            ("windows", "types", "prizes", "depots")[seed % 4]
        }
        self.instance = with_rules(n, chosen - {*unless}, rng)
        self.rules, self.ev = RichRules(self.instance), gc.Evaluator(self.instance, "cpu")
        self.rough = with_vehicles(rough_plans(n, rows, rng), self.instance, rng)
        self.ops, self.plans = self.ev._operators, self.ev.repair(self.rough, steps=0)

    def is_sound(self, row):
        routes = typed_routes(row)
        facts = self.rules.evaluate(routes)
        return (
            all(self.rules.trip(*route).is_sound for route in routes)
            and not facts["duplicates"] + facts["excess_routes"]
        )


@seeds
def test_evaluate_and_solution(seed):
    mix = Mix(seed)
    for rows in (mix.rough, mix.plans):
        scores = mix.ev.evaluate(rows)
        assert np.array_equal(mix.ev.costs(rows), scores.cost)
        for at, row in enumerate(rows):
            routes = typed_routes(row)
            expected = {name: float(value) for name, value in mix.rules.evaluate(routes).items()}
            assert {name: float(getattr(scores, name)[at].sum()) for name in expected} == pytest.approx(
                expected, abs=1e-3
            )
            solution = gc.Solution.from_routes(
                mix.instance, gc.to_routes(row), vehicle_types=[kind for kind, _ in routes]
            )
            assert (solution.cost, float(solution.feasible)) == pytest.approx(
                (expected["cost"], expected["feasible"])
            )
            assert typed_routes(gc.to_plans([solution])[0]) == routes


@seeds
def test_two_opt(seed):
    mix = Mix(seed, n=10, unless=["unrounded"])
    rows = np.concatenate([mix.rough[1::4, : mix.ops.width], mix.plans])
    for row, improved in zip(rows, mix.ev.two_opt(rows), strict=True):
        assert typed_routes(improved) == [
            (kind, mix.rules.two_opt(kind, stops)) for kind, stops in typed_routes(row)
        ]


@seeds
def test_repair_leaves_sound_routes_and_keeps_them(seed):
    mix = Mix(seed)
    plans, mended = mix.ev.repair(mix.rough, steps=200, return_mended=True)
    assert all(map(mix.is_sound, [*plans, *mix.plans]))
    assert mended.tolist() == [mix.rules.evaluate(typed_routes(row))["feasible"] for row in plans]
    assert np.array_equal(mix.ev.repair(plans[mended]), plans[mended])


@seeds
def test_repair_puts_a_customer_in_its_cheapest_place(seed):
    mix = Mix(seed, unless=["counts", "no_road"])
    for row in mix.plans[mix.ev.evaluate(mix.plans).feasible]:
        for node in (node for node in row[row > 0].tolist() if mix.rules.prizes[node] == math.inf):
            without = np.append(row[row != node], 0)
            if mix.is_sound(without):
                routes, found = typed_routes(without), mix.ev.repair([without], steps=0)[0]
                bound = mix.rules.evaluate(routes)["cost"] + mix.rules.cheapest_place(routes, node)
                assert mix.is_sound(found) and mix.rules.evaluate(typed_routes(found))["cost"] <= bound + 1e-3


@seeds
@pytest.mark.parametrize("team", [1, 5])
def test_annealing_reports_what_its_plans_cost(seed, team):
    mix = Mix(seed, n=25, rows=4)
    annealed = mix.ops.anneal(mix.plans, 150, 0.2, seed, team=team, weights=-(np.arange(4) % 2))
    before = [mix.rules.evaluate(typed_routes(row)) for row in mix.plans]
    for rows, costs in zip(annealed[:2], annealed.costs.T, strict=True):
        for row, cost in zip(rows, costs, strict=True):
            facts = mix.rules.evaluate(typed_routes(row))
            assert mix.is_sound(row) and facts["feasible"] == (cost < NO_CHOICE)
            assert not facts["feasible"] or facts["cost"] == pytest.approx(
                cost / mix.ops.packed.cost_scale, abs=1e-2
            )
    costs = zip(before, annealed.costs[:, 1] / mix.ops.packed.cost_scale, strict=True)
    gains = sorted(facts["cost"] - cost for facts, cost in costs if facts["feasible"])
    assert all(gain >= -1e-6 for gain in gains) and all(gain > 0 for gain in gains[1:])


@seeds
def test_parts_share_out_the_plan_and_the_fleet(seed):
    mix = Mix(seed, n=30, rows=4)
    pieces, allowances = mix.ops.cut(mix.plans, 3, seed)
    for row, own, allowed in zip(
        mix.plans, pieces.reshape(4, 3, -1), allowances.reshape(4, 3, -1), strict=True
    ):
        parts = [[route for route in typed_routes(piece) if route[0] != -POOL] for piece in own]
        assert sorted(route for part in parts for route in part) == sorted(typed_routes(row))
        assert max(Counter(own[own > 0].tolist()).values(), default=1) == 1
        for kind, counts in enumerate(allowed.T):
            assert counts.sum() <= mix.rules.count(kind)
            assert all(
                sum(own == kind for own, _ in part) <= count
                for part, count in zip(parts, counts, strict=True)
            )
    annealed = mix.ops.anneal(pieces, 80, 0.2, seed, allowances=allowances)
    assert all(map(mix.is_sound, mix.ops.join(annealed.current, 3)))


@seeds
def test_merge(seed):
    mix = Mix(seed, n=25, rows=6, unless=["unrounded"])
    mothers = mix.ops.anneal(mix.plans, 300, 0.05, 1).current
    fathers = mix.ops.anneal(mothers, 15, 0.6, 2).current
    for pair in ((mothers, fathers), (fathers, mothers), (mix.plans, mothers)):
        for mother, father, child in zip(*pair, mix.ops.merge(*pair), strict=True):
            assert sorted(typed_routes(child)) == sorted(
                mix.rules.merge(typed_routes(mother), typed_routes(father))
            )


@seeds
@pytest.mark.filterwarnings("ignore::gpu_cvrp.CvrpWarning")
def test_catalogue_and_decode(seed):
    mix = Mix(seed, n=6, unless=["unrounded", "shifts", "max_duration", "no_road", "counts"])
    catalogue, kinds = gc.Catalogue.build(mix.instance), range(len(mix.instance.fleet))
    clusters = [tuple(cluster) for node in mix.rules.customers for cluster in catalogue.row(node)]
    assert catalogue.complete
    for cluster, cost in zip(clusters, catalogue.costs, strict=True):
        sound = [
            mix.rules.route_cost(kind, cluster) for kind in kinds if mix.rules.trip(kind, cluster).is_sound
        ]
        assert cost == pytest.approx(min(sound)) if sound else len(cluster) == 1
    genes = mix.ev.random_genes(catalogue, 20, seed=seed)
    plans = mix.ev.decode(genes, catalogue)
    assert all({stops for _, stops in typed_routes(row)} <= {*clusters} for row in plans)
    if mix.instance.prizes is None:
        assert np.array_equal(mix.ev.decode(mix.ev.encode(plans, catalogue), catalogue), plans)


@seeds
def test_assign_vehicles(seed):
    mix = Mix(seed, unless=["unrounded"])
    rows = np.concatenate([mix.plans, mix.rough[1::4, : mix.ops.width]]).clip(0).astype(np.int16)
    for row, typed in zip(rows, mix.ops.call("assign_vehicles", rows)[0], strict=True):
        assert typed_routes(typed) == mix.rules.assign_vehicles([stops for _, stops in typed_routes(row)])


def test_what_cannot_keep_a_rule_names_it():
    instance = with_rules(5, {"windows", "depots"}, np.random.default_rng(0))
    ev = gc.Evaluator(instance, "cpu")
    refusals = [
        lambda: ev.savings(1),
        lambda: instance.replace(split_deliveries=True),
        *(
            lambda name=name: gc.solve(instance, method=name)
            for name in ("cluster-rank", "ga-ls", "chu-beasley", "tabu-alns")
        ),
    ]
    for refusal in refusals:
        with pytest.raises(gc.InputError, match="time windows, several depots"):
            refusal()
    for row, cause in (([2, 1], "is a depot"), ([-2, 2], "outside -1 to 6")):
        with pytest.raises(gc.InputError, match=cause):
            ev.evaluate([row])


@pytest.mark.parametrize("types", [2, 70])
def test_neighbours_share_a_vehicle(types):
    fleet = [gc.VehicleType(9, serves=range(1 + kind % 2, 101, 2)) for kind in range(types)]
    line = gc.Instance(coords=np.c_[np.arange(101), np.zeros(101)], demands=np.zeros(101), fleet=fleet)
    near = gc.Evaluator(line, "cpu")._operators._near
    assert near[1].tolist() == [*range(3, 83, 2)] and near[50, :4].tolist() == [48, 52, 46, 54]
