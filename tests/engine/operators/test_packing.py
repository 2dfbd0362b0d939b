"""The operators that pack a batch, against the packing of one instance and against plain Python."""

import numpy as np
import pytest
import reference_packing as reference
from hypothesis import given
from hypothesis import strategies as st
from reference_rich import RichRules

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.block_cases import BlockStock, block_cases
from gpu_cvrp.diagnostics.cases import batches
from gpu_cvrp.engine.neighbours import neighbours
from gpu_cvrp.model.arrays import address
from gpu_cvrp.model.packing.pack import pack
from gpu_cvrp.model.records.problem import ARRAYS, MEMBER, Problem
from gpu_cvrp.model.records.rule_table import POINTS, WIDE
from gpu_cvrp.model.records.unpacked import FAULTY, FLAGS

SOUND = [name for name in block_cases() if not name.startswith("faulty")]
PLAIN = SOUND[SOUND.index("float32 shares") :]
GEOMETRY = "matrix", "transposed", "xy", "xy_scale", "xy_step", "dense", "switches", "rules"

pytestmark = pytest.mark.filterwarnings("ignore::gpu_cvrp.CvrpWarning")


def operators_of(batch):
    return next(gc.Evaluator(batch, "cpu")._scope._each_chunk())[1]


def member_of(stack, at):
    """A Problem with the arrays that the member points at."""
    own = stack.members[at].view(MEMBER)[0]
    rows = {address(row): row for array in stack.arrays for row in array if row.size}
    return Problem._make(
        rows.get(own[name], np.zeros(0)) if name in ARRAYS else own[name].item() for name in Problem._fields
    )


def rules_of(instance):
    """The reference takes the limits only from a fleet."""
    own = {"max_stops": instance.max_stops, "max_length": instance.max_length}
    own["returns"] = not instance.fleet or instance.fleet[0].returns
    capacity = instance.fleet[0].capacity if instance.fleet else instance.capacity
    fleet = [gc.VehicleType(capacity, depot=depot, **own) for depot in range(instance.depots)]
    return RichRules(instance.replace(fleet=fleet, capacity=None, vehicles=None))


def members_of(batch):
    """For each instance, the operators of its chunk and its place there."""
    chunks = gc.Evaluator(batch, "cpu")._scope._each_chunk()
    return {at: (ops, place) for rows, ops in chunks for place, at in enumerate(np.arange(len(batch))[rows])}


def assert_packed_as_alone(batch):
    members, depots = members_of(batch), 1 - batch._traits.lowest[:, None, None]
    plans = np.random.default_rng(0).integers(0, batch.num_customers.min() + 1, (len(batch), 2, 5))
    plans = np.where(plans > 0, plans + depots - 1, 1 - depots)
    costs, scores = gc.Evaluator(batch, "cpu").costs(plans), gc.Evaluator(batch, "cpu").evaluate(plans)
    assert costs.dtype == scores.cost.dtype and costs.tolist() == scores.cost.tolist()
    for at, instance in enumerate(batch):
        ops, place = members[at]
        found, alone = member_of(ops.stack, place), pack(instance)
        table, switches = alone.problem.rules, alone.problem.switches
        assert found.rules.tolist() == table.tolist() + [0] * (len(found.rules) - len(table))
        assert found.switches & ~POINTS in (switches, switches | WIDE)
        for name in set(Problem._fields) - set(GEOMETRY):
            assert np.array_equal(getattr(found, name), getattr(alone.problem, name)), (at, name)
        for name in ("scale", "whole_costs", "cost_scale", "time_scale"):
            assert getattr(ops.stack, name)[place] == getattr(alone, name), (at, name)
        assert tuple(ops.stack.load_scales[place, : found.dims]) == alone.load_scales
        assert costs[at].tolist() == gc.Evaluator(instance, "cpu").costs(plans[at]).tolist()
        near = neighbours(alone)
        assert np.array_equal(ops._near[place * (ops.n + 1) :][: len(near), : near.shape[1]], near)


@pytest.mark.parametrize("name", SOUND)
def test_a_block_is_packed_as_its_instances_are_alone(name):
    batch = gc.Batch(**block_cases()[name])
    assert_packed_as_alone(batch)
    assert_packed_as_alone(gc.Batch.of(batch))


def test_instances_of_many_shapes():
    assert_packed_as_alone(batches()["batch with every rule"])


@given(st.integers(0, 2**32))
def test_random_magnitudes_types_and_rules(seed):
    rng = np.random.default_rng(seed)
    nodes = int(rng.choice([2, 7, 20, 140], p=[0.1, 0.4, 0.4, 0.1]))

    def numbers(*shape, most=12):
        values = np.round(rng.random((2, *shape)), rng.choice([1, 3, 15])) * 10.0 ** rng.integers(-6, most)
        return values.astype(rng.choice(["f4", "f8", "i8"]))

    demands = numbers(nodes - 1, 2)
    places = (
        {"coords": numbers(nodes, 2)} if rng.random() < 0.5 else {"distances": numbers(nodes, nodes, most=8)}
    )
    rules = {"max_length": numbers(), "service_time": numbers(nodes - 1, most=9), "max_stops": 3}
    assert_packed_as_alone(
        gc.Batch(
            **places,
            **{name: value for name, value in rules.items() if rng.random() < 0.5},
            demands=demands,
            capacity=demands.max(axis=1) * rng.choice([0.5, 3, 2e3, 1e9]),
            rounding=rng.choice(["none", "nearest"]),
        )
    )


@given(st.integers(0, 2**32))
def test_random_further_rules(seed):
    rng = np.random.default_rng(seed)
    nodes, depots, dims = (
        int(rng.choice([4, 9, 140], p=[0.3, 0.65, 0.05])),
        rng.integers(1, 4),
        rng.integers(1, 3),
    )
    unit = 10.0 ** rng.integers(-2, 5)

    def numbers(*shape, size=unit):
        values = (
            np.round(rng.random((3, *shape)), rng.choice([1, 3, 15])) * size * 10.0 ** rng.integers(-1, 2)
        )
        return (values * (rng.random(values.shape) < 0.8)).astype(rng.choice(["f4", "f8", "i8"]))

    windows = np.sort(numbers(nodes - depots * rng.integers(2), 2, size=unit * rng.choice([1, 100])))
    rules = {
        "time_windows": np.where(rng.random((3, 1, 1)) < 0.8, windows, np.float32([0, np.inf])),
        "pickups": numbers(nodes - depots, dims, size=1),
        "deliveries_first": rng.random(3) < 0.5,
        "returns": rng.random(3) < 0.5,
        "speed": rng.choice([1, 0.7, 40], 3),
        "service_time": numbers(nodes - depots),
        "max_length": numbers(),
        "max_stops": rng.integers(1, 12, 3),
    }
    places = {"coords": numbers(nodes, 2)} if rng.random() < 0.6 else {"distances": numbers(nodes, nodes)}
    batch = gc.Batch(
        **places,
        **{name: value for name, value in rules.items() if rng.random() < 0.5},
        depots=depots,
        demands=numbers(nodes - depots, dims, size=1),
        capacity=[rng.choice([0.5, 3, 2e3, 1e9])] * dims,
        rounding=rng.choice(["none", "nearest", "dimacs"], p=[0.6, 0.3, 0.1]),
    )
    assert_packed_as_alone(batch)
    assert_packed_as_alone(gc.Batch.of(batch))


def test_rich_instances_of_every_kind():
    batch = batches()["batch of rich instances"]
    near = gc.Evaluator(batch, "cpu").neighbours
    for own, alone in zip(near, (neighbours(pack(one)) for one in batch), strict=True):
        assert np.array_equal(own[: len(alone), : alone.shape[1]], alone)


@pytest.mark.parametrize("name", sorted({*SOUND} - {*PLAIN}))
def test_a_block_is_solved_and_costed_as_its_instances_are(name):
    batch = gc.Batch(**block_cases()[name])
    results, apart = (gc.solve(own, backend="cpu", generations=2) for own in (batch, gc.Batch.of(batch)))
    assert np.array_equal(results.plans, apart.plans) and results.feasible.any()
    costs = [one.cost if one.feasible else np.inf for one in results]
    assert results.costs.tolist() == apart.costs.tolist() == costs


@pytest.mark.parametrize("name", ["mixed variants", "several depots", "depots apart"])
def test_packed_rules_against_plain_python(name):
    batch, rng, verdicts = gc.Batch(**block_cases()[name]), np.random.default_rng(0), set()
    references = list(map(rules_of, batch))
    for length in (1, 2, 3, 5):
        rows = [
            [[-rng.integers(len(own.fleet)), *rng.permutation(own.customers)[:length]] for _ in range(20)]
            for own in references
        ]
        scores = gc.Evaluator(batch, "cpu").evaluate(rows)
        excess = scores.excess_load.reshape(len(batch), 20, -1).sum(axis=2)
        found = np.stack([scores.cost, scores.lateness, scores.excess_length, excess], axis=2)
        for at, own in enumerate(references):
            for k, (kind, *stops) in enumerate(rows[at]):
                trip = own.trip(-kind, tuple(stops))
                expected = trip.distance, trip.lateness, trip.overlength, trip.overload
                assert found[at, k] == pytest.approx(expected, abs=1e-4)
                assert (scores.misordered[at, k] > 0) == (trip.misordered > 0)
                verdicts.add(trip.is_sound)
    assert verdicts == {True, False}


@pytest.mark.parametrize("name", ["mixed variants", "several depots", "depots apart"])
def test_rich_neighbours_against_plain_python(name):
    batch = gc.Batch(**block_cases()[name])
    for instance, table in zip(batch, gc.Evaluator(batch, "cpu").neighbours.tolist(), strict=True):
        rules = rules_of(instance)
        for customer in rules.customers:
            others = [other for other in rules.customers if other != customer]
            found, expected = (
                [reference.remoteness(rules, customer, other) for other in own]
                for own in (table[customer][: len(others)], others)
            )
            assert found == pytest.approx(sorted(expected), abs=1e-4)


@pytest.mark.parametrize("name", [name for name in PLAIN if name != "no capacity"])
def test_against_plain_python(name):
    batch = gc.Batch(**block_cases()[name])
    ops, tour = operators_of(batch), list(range(1, batch.num_customers[0] + 1))
    costs = gc.Evaluator(batch, "cpu").costs([[*tour, 0]] * len(batch))
    for at, instance in enumerate(batch):
        p, matrix, scale = member_of(ops.stack, at), reference.edges(instance), ops.stack.scale[at]
        demand, capacity = p.demand.reshape(p.dims, -1).tolist(), p.capacity.tolist()
        legs = [matrix[a][b] for a, b in zip([0, *tour], [*tour, 0], strict=True)]
        assert scale == 10.0 ** reference.decimals_of(instance)
        assert costs[at] == (np.inf if reference.NO_ROAD in legs else sum(legs) / scale)
        if p.dense:
            assert p.matrix.tolist() == [edge for row in matrix for edge in row]
            assert p.transposed.tolist() == [edge for row in zip(*matrix, strict=True) for edge in row]
        loads = instance.demands.reshape(p.n + 1, -1).T
        for own, stated, factor in zip(demand, loads, ops.stack.load_scales[at], strict=False):
            assert own == pytest.approx((stated * factor).tolist(), abs=20)
        assert p.order.tolist() == reference.hardest_first(demand, capacity, matrix[0])
        assert p.longest == min(max(1, p.n), reference.most_stops(demand, capacity) + 2)
        assert p.near_shift == reference.near_shift(matrix[0])
        for customer in tour:
            assert ops._near[at * (p.n + 1) + customer].tolist() == reference.nearest(matrix, customer, 40)


@pytest.mark.parametrize(
    ("name", "faulty"), [("faulty rules", 5), ("faulty points", 5), ("faulty matrices", 4)]
)
def test_each_faulty_instance_is_found(name, faulty):
    flags = BlockStock(block_cases()[name]).facts[:, FLAGS]
    assert (flags & FAULTY).tolist() == [FAULTY] * faulty + [0] * (len(flags) - faulty)


def test_float32_coordinates_count_as_they_print():
    """Every 2,003rd float32 from 1e-9 to 1e9, and those beside each power of two or ten."""
    marks = (
        np.concatenate([2.0 ** np.arange(-30, 30), 10.0 ** np.arange(-9, 10)])
        .astype(np.float32)
        .view(np.int32)
    )
    bits = np.concatenate(
        [np.arange(marks.min(), marks.max(), 2003), (marks[:, None] + np.arange(-3, 4)).ravel()]
    )
    values = (
        np.sort(np.resize(bits, len(bits) // 4 * 4 + 4)).astype(np.int32).view(np.float32).reshape(-1, 2, 2)
    )
    values[:, 1] *= -1
    batch = gc.Batch(coords=values, demands=np.ones((len(values), 1)), capacity=1)
    assert np.array_equal(batch._block.xy.ravel(), values.ravel().astype(str).astype(float))


def test_matrices_are_packed_once_that_pays():
    arguments = block_cases()["float32 matrices"]
    ev, plans = gc.Evaluator(gc.Batch(**arguments), "cpu"), np.tile(np.arange(12), (6, 5, 1))
    costs = [(ev.costs(plans).tolist(), bool(ev._scope._kept)) for _ in range(3)]
    assert costs == [(costs[0][0], is_packed) for is_packed in (False, False, True)]


@pytest.mark.parametrize("dtype", ["?", "i1", "u4", "u8", "f2", ">f8", "g"])
def test_any_type_of_number(dtype):
    distances = np.array([[[0, 1, 1], [1, 0, 0], [1, 0, 0]]]).astype(dtype)
    batch = gc.Batch(distances=distances, demands=np.ones((1, 2), dtype), capacity=2)
    assert gc.Evaluator(batch, "cpu").evaluate([[1, 2]]).feasible.all()
    assert gc.Evaluator(batch, "cpu").costs([[1, 0, 2]]).tolist() == [4]


def test_views_of_any_layout():
    arguments = block_cases()["matrices"]
    plans, shared = np.tile(np.arange(12), (6, 1)), np.broadcast_to(arguments["distances"][0], (6, 12, 12))
    for view in (shared, arguments["distances"].swapaxes(1, 2), arguments["distances"][::-1]):
        found, expected = (gc.Batch(**{**arguments, "distances": own}) for own in (view, view.copy()))
        assert np.array_equal(*(gc.Evaluator(own[::2], "cpu").costs(plans[:3]) for own in (found, expected)))
