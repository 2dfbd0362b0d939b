"""An Evaluator of a Batch, against one for each instance and against the plain reference."""

from decimal import Decimal

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.cases import batches, case, rough_batch_plans, with_splits
from gpu_cvrp.evaluator import scopes
from gpu_cvrp.model.decimals import floored, widened

PROPERTIES = ("cost", "feasible", "routes", "missing", "duplicates", "missing_roads")
PROPERTIES += ("excess_stops", "excess_length", "excess_routes")


def drawn(count=6, n=15, seed=0, **changes):
    rng = np.random.default_rng(seed)
    return {
        "coords": rng.random((count, n + 1, 2)),
        "demands": rng.integers(1, 9, (count, n)),
        "capacity": 20,
        **changes,
    }


def awkward_points():
    """On a line, in one place, with the longest edge to either side of a power of ten, and far apart."""
    xy = drawn()["coords"]
    xy[0], xy[1], xy[4], xy[5] = np.arange(32).reshape(16, 2) * [1, 0], 0.5, xy[4] * 1e10, xy[5] * 1e-7
    xy[2:4, :3] = [[[0.5, 0.5], [0, 0], [0.94, 0.95]], [[0.5, 0.5], [0, 0], [0.95, 0.95]]]
    return xy


def matrices():
    distances = np.round(np.random.default_rng(1).random((6, 16, 16)) * 90, 1)
    distances[1, 3, 4], distances[2, 5, 6], distances[3] = (
        np.inf,
        999_999_999,
        np.round(distances[3] + distances[3].T),
    )
    return distances


BATCHES = {
    **batches(),
    "float32": gc.Batch(
        **drawn(coords=drawn()["coords"].astype(np.float32), capacity=[20, 21, 22.5, 30, 90, 9])
    ),
    "awkward points": gc.Batch(**drawn(coords=awkward_points())),
    "rounded": gc.Batch(
        **drawn(coords=awkward_points() * 99, rounding="nearest", max_length=500, service_time=0.25)
    ),
    "rules": gc.Batch(
        **drawn(vehicles=[4, 5, 9, 99, 4, 4], max_stops=np.arange(4, 10), service_time=0.1),
        max_length=[3.5, np.inf, 3, 4, np.inf, 9],
    ),
    "loads": gc.Batch(**drawn(demands=np.random.default_rng(2).random((6, 15, 2)), capacity=[2, 3.5])),
    "matrices": gc.Batch(**drawn(coords=None, distances=matrices())),
    "other kinds": gc.Batch.of(
        [
            case("plain").replace(metric="MAN_2D"),
            gc.Instance(coords=[[0, 0]], demands=[0], capacity=1),
            case("unrounded").replace(metric="GREAT_CIRCLE", coords=case("unrounded").coords / 9),
        ]
    ),
}


pytestmark = pytest.mark.filterwarnings("ignore:.*fit in a unit square")


def unpadded(rows, width):
    assert not rows[..., width:].any()
    return rows[..., :width].tolist()


@pytest.mark.parametrize("name", BATCHES)
def test_each_row_equals_that_of_its_own_evaluator(name):
    batch = BATCHES[name]
    ev, rough = gc.Evaluator(batch, "cpu"), rough_batch_plans(batch, 9, np.random.default_rng(0))
    repaired, mended = ev.repair(rough, dissolve_singletons=True, return_mended=True)
    costs, scores, improved = ev.costs(rough), ev.evaluate(rough), ev.two_opt(rough)
    split = ev.split(repaired)
    for at, instance in enumerate(batch):
        one, width = gc.Evaluator(instance, "cpu"), max(1, 2 * len(instance.demands) - 2)
        own = one.evaluate(rough[at])
        assert costs[at].tolist() == one.costs(rough[at]).tolist()
        assert {key: getattr(scores, key)[at].tolist() for key in PROPERTIES} == {
            key: getattr(own, key).tolist() for key in PROPERTIES
        }
        loads = own.excess_load.reshape(9, -1)
        assert unpadded(scores.excess_load[at].reshape(9, -1), loads.shape[1]) == loads.tolist()
        assert improved[at].tolist() == one.two_opt(rough[at]).tolist()
        plans, feasible = one.repair(rough[at], dissolve_singletons=True, return_mended=True)
        assert (unpadded(repaired[at], width), mended[at].tolist()) == (plans.tolist(), feasible.tolist())
        assert unpadded(split[at], width) == one.split(repaired[at]).tolist()


@pytest.mark.parametrize("name", BATCHES)
def test_random_operators_draw_by_the_row_of_the_whole_batch(name):
    batch = BATCHES[name]
    ev = gc.Evaluator(batch, "cpu")
    built = ev.nearest_neighbour(2, seed=3)
    annealed = ev.ruin_recreate(built, 60, seed=4)
    for at, instance in enumerate(batch):
        one, width = gc.Evaluator(instance, "cpu"), max(1, 2 * len(instance.demands) - 2)
        assert unpadded(built[at], width) == one.nearest_neighbour(2 * at + 2, seed=3)[-2:].tolist()
        assert (
            unpadded(annealed[at], width)
            == one.ruin_recreate(np.tile(built[at], (at + 1, 1)), 60, seed=4)[-2:].tolist()
        )


def test_costs_against_the_reference():
    batch = BATCHES["batch of coordinates"]
    rough = rough_batch_plans(batch, 5, np.random.default_rng(1))
    expected = [
        [reference.Rules(one).cost(reference.routes_of(row)) for row in rows]
        for one, rows in zip(batch, rough, strict=True)
    ]
    assert gc.Evaluator(batch, "cpu").costs(rough).tolist() == expected


def test_chunks_and_threads_change_nothing(monkeypatch):
    def run(threads):
        ev = gc.Evaluator(BATCHES["batch with every rule"], "cpu", threads)
        plans = ev.ruin_recreate(ev.nearest_neighbour(3), 40)
        return len(ev._scope._chunks), len(ev._scope._kept), plans.tolist(), ev.evaluate(plans).cost.tolist()

    whole = run(1)
    monkeypatch.setattr(scopes, "CHUNK_BYTES", 12_000)
    monkeypatch.setattr(scopes, "KEPT_BYTES", 30_000)
    chunked = run(3)
    assert chunked[0] > chunked[1] > 0 and whole[2:] == chunked[2:]


def test_a_large_instance_beside_a_small_one():
    batch = gc.Batch.of([case("ties"), case("no matrix")])
    ev, one = gc.Evaluator(batch, "cpu"), gc.Evaluator(batch[1], "cpu")
    assert (
        ev.two_opt(ev.nearest_neighbour(1))[1].tolist() == one.two_opt(one.nearest_neighbour(2))[1:].tolist()
    )


def test_shapes():
    ev = gc.Evaluator(gc.Batch(**drawn()), "cpu")
    plans = ev.nearest_neighbour(4)
    assert (plans.shape, ev.costs(plans).shape, ev.evaluate(plans).excess_load.shape) == (
        (6, 4, 30),
        (6, 4),
        (6, 4),
    )
    assert ev.costs(plans[:, 2]).tolist() == ev.costs(plans)[:, 2].tolist()
    assert ev.ruin_recreate(plans[:, 0], 5).shape == ev.repair(np.zeros((6, 0), int)).shape == (6, 30)
    assert ev.costs(plans[:, :0]).shape == ev.repair(ev.nearest_neighbour(0)).shape[:2] == (6, 0)


def test_a_batch_is_a_sequence_of_instances():
    given = drawn()
    batch = gc.Batch(**given, name="day")
    given["coords"][:] = 0
    assert [one.name for one in batch[4:]] == ["day-4", "day-5"] and len(batch) == 6
    assert batch[-1].demands.tolist() == [0, *given["demands"][5]] and batch[-1].coords.any()
    with pytest.raises(IndexError):
        batch[6]


def spoiled(name, index, value):
    array = drawn()[name].astype(float)
    array[index] = value
    return drawn(**{name: array})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (spoiled("coords", (4, 2, 1), np.nan), r"instance 4: coords\[2, 1\] is not a number"),
        (spoiled("demands", (3, 0), -1), r"instance 3: demands\[1\] is negative"),
        (drawn(demands=np.ones((6, 16))), "instance 0: row 0 is the depot.*depot="),
        (drawn(demands=np.ones((5, 15))), r"demands must have shape \(6, 16\) or \(6, 15\) without"),
        (
            drawn(capacity=[1, 2, -3, 4, 5, 6]),
            "instance 2: capacity is negative|instance 2: capacity.* is negative",
        ),
        (drawn(capacity=[1, 2]), "capacity must have shape"),
        (drawn(vehicles=[1, 0, 1, 1, 1, 1]), "instance 1: vehicles must be a whole number of at least 1"),
        (drawn(vehicles=2.5), "vehicles must be whole numbers"),
        (drawn(max_length=[1, 1, 1, 1, 1, np.nan]), "instance 5: max_length is not a number"),
        (drawn(coords=None, distances=-matrices()), r"instance 0: distances\[0, 0\] is negative"),
        (drawn(coords=[[[0, 0]], [[0, 0], [1, 1]]]), "Batch.of"),
        (drawn(coords=np.zeros((16, 2))), "coords must have shape"),
        (drawn(coords=None), "needs coords or distances"),
        (drawn(depot=np.zeros((5, 2))), "depot must have shape"),
        (drawn(count=0), "at least one instance"),
        (drawn(rounding="up"), "rounding must be"),
    ],
)
def test_bad_arrays_are_named(arguments, message):
    with pytest.raises(gc.InputError, match=message):
        gc.Batch(**arguments)


@pytest.mark.parametrize("operator", ["costs", "evaluate", "repair", "two_opt", "split", "ruin_recreate"])
@pytest.mark.parametrize(("stop", "dtype"), [(37, np.int64), (-1, np.int8), (2**32 + 1, np.int64)])
def test_a_bad_plan_names_its_instance(operator, stop, dtype):
    plans = np.zeros((2, 3, 4), dtype)
    plans[0, 0, 0], plans[1, 2, 1] = 37, stop
    with pytest.raises(gc.InputError, match=f"instance 1: plans row 2 holds {stop}, outside 0 to 36"):
        getattr(gc.Evaluator(gc.Batch.of([case("plain"), case("ties")]), "cpu"), operator)(plans)


def test_savings_and_selection_for_each_instance():
    batch = BATCHES["batch with every rule"]
    ev, costs = gc.Evaluator(batch, "cpu"), np.tile([5, 1, 3], (len(batch), 1))
    plans, costs[1] = ev.savings(3), costs[1, ::-1].copy()
    assert ev.evaluate(plans).feasible.all()
    for own, one in zip(plans, batch, strict=True):
        assert gc.to_routes(own[0]) == gc.to_routes(gc.Evaluator(one, "cpu").savings(1)[0])
    shares = [np.bincount(row) / 6000 for row in ev.select(costs, 6000)[:2]]
    assert np.allclose(shares, np.array([[1, 3, 2], [2, 3, 1]]) / 6, atol=0.03)


def test_what_a_batch_refuses():
    ev = gc.Evaluator(gc.Batch.of([case("plain"), with_splits(case("ties"))]), "cpu")
    for call, message in [
        (lambda: ev.repair([[1], [1]]), "instance 1: repair serves each customer whole"),
        (lambda: ev.costs([[1]]), r"shape \(2, population, width\)"),
        (lambda: ev.crossover([[1], [1]], [[1], [1]]), "takes one instance"),
        (lambda: ev.select([1, 2], 1), r"shape \(2, population\)"),
        (lambda: gc.Batch.of([case("plain"), "x.vrp"]), "instance 1: expected an Instance"),
    ]:
        with pytest.raises(gc.InputError, match=message):
            call()


@pytest.mark.parametrize("divide", [lambda q, c: q / c, lambda q, c: q * (np.float32(1) / c)])
def test_float32_shares_fill_a_vehicle_exactly_and_no_more(divide):
    capacity = np.arange(8, 400)
    cuts = np.sort(np.random.default_rng(0).integers(1, capacity[:, None], (len(capacity), 4)), axis=1)
    whole = np.column_stack([np.diff(cuts, prepend=0, append=capacity[:, None]), np.ones(len(capacity))])
    shares = divide(whole.astype(np.float32), capacity[:, None].astype(np.float32))
    xy, plans = drawn(len(capacity), 6)["coords"], [[1, 2, 3, 4, 5, 0, 6], [1, 2, 3, 4, 5, 6, 0]]
    scores = gc.Evaluator(gc.Batch(coords=xy, demands=shares, capacity=1), "cpu").evaluate([plans] * len(xy))
    assert scores.feasible.tolist() == [[True, False]] * len(xy)
    for at in range(0, len(xy), 22):
        instance = gc.Instance(coords=xy[at], demands=np.pad(shares[at], (1, 0)), capacity=1)
        assert gc.Solution.from_routes(instance, [[1, 2, 3, 4, 5], [6]]).feasible


def test_a_catalogue_for_float32_demands_as_they_print_still_opens(tmp_path):
    demands = np.array([0, 8, 8, 7, 7], np.float32) / np.float32(30)
    single = gc.Instance(coords=drawn(1, 4)["coords"][0], demands=demands, capacity=1)
    gc.Catalogue.build(single.replace(demands=demands.astype(str).astype(float))).save(tmp_path / "c.npz")
    assert len(gc.Catalogue.load(tmp_path / "c.npz", single.replace(name="other"))) == 14


def test_demands_that_look_divided_draw_a_warning():
    with pytest.warns(gc.CvrpWarning, match="look divided by the capacity of 20"):
        gc.Batch(**drawn(demands=drawn()["demands"] / 20))


@given(st.floats(1e-8, 1e15), st.integers(-5, 25))
def test_flooring_against_decimals(value, places):
    expected = min(int(Decimal(f"{value:.15g}").scaleb(places)), 1 << 60)
    assert floored(np.array([value]), np.array([places]), 1 << 60)[0] == expected


def test_float32_counts_as_it_prints():
    rng = np.random.default_rng(0)
    values = (rng.standard_normal(20_000) * 10.0 ** rng.integers(-8, 14, 20_000)).astype(np.float32)
    assert np.array_equal(widened(values[None])[0], values.astype(str).astype(float))
