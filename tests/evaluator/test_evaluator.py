"""What the Evaluator takes, refuses and returns."""

import logging
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.cases import case, rough_plans

PLAN = [1, 2, 0, 3, 4]


@pytest.fixture
def ev(square):
    return gc.Evaluator(square, "cpu")


class Tensor:
    """Speaks DLPack and nothing else."""

    def __init__(self, array):
        self.__dlpack__, self.__dlpack_device__ = array.__dlpack__, array.__dlpack_device__


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", ">i4"])
def test_any_integer_type_and_stride(ev, dtype):
    plans = np.array([PLAN, [2, 0, 1, 4, 3]], dtype)
    for view in (plans, np.asfortranarray(plans), np.repeat(plans, 2, axis=1)[:, ::2], plans[:, ::-1]):
        before = view.copy()
        assert ev.costs(view).tolist() == ev.evaluate(view).cost.tolist() == [54, 56]
        assert ev.evaluate(ev.two_opt(ev.repair(view))).feasible.all()
        assert np.array_equal(view, before)


def test_lists_tensors_and_read_only_arrays(ev):
    frozen = np.broadcast_to(np.array(PLAN, np.int16), (1, 5))
    for plans in ([PLAN], Tensor(np.array([PLAN])), frozen):
        assert ev.costs(plans).tolist() == ev.costs(ev.two_opt(plans)).tolist() == [54]


@pytest.mark.parametrize("operator", ["costs", "evaluate", "repair", "two_opt", "ruin_recreate", "pipeline"])
@pytest.mark.parametrize("value", [5, -1, 2**16 + 1, 2**32 + 1, -(2**63)])
@pytest.mark.parametrize("column", [0, 69])
def test_a_number_out_of_range_names_its_row(ev, operator, value, column):
    plans = np.zeros((3, 70), np.int64)
    plans[2, column] = value
    with pytest.raises(ValueError, match=f"row 2 holds {value}, outside 0 to 4"):
        getattr(ev, operator)(plans)


@pytest.mark.parametrize(
    ("plans", "message"),
    [
        ([[1.5]], "integers"),
        ([1, 2], r"plans\[None\]"),
        ([[1], [1, 2]], "differ in length"),
        ([[True]], "integers"),
    ],
)
def test_arrays_that_are_no_population(ev, plans, message):
    with pytest.raises(gc.InputError, match=message):
        ev.costs(plans)


def test_bad_genes_and_foreign_catalogues(ev, square):
    catalogue = gc.Catalogue.build(square)
    with pytest.raises(ValueError, match="row 1 holds 0"):
        ev.decode([[1, 1, 1, 1], [1, 0, 1, 1]], catalogue)
    with pytest.raises(ValueError, match="4 customers, not 3"):
        ev.decode([[1, 1, 1]], catalogue)
    with pytest.raises(ValueError, match="another instance"):
        ev.decode([[1, 1, 1, 1]], gc.Catalogue.build(square.replace(capacity=20)))


def test_empty_populations_and_rows(ev):
    assert ev.repair(np.zeros((0, 5), int)).shape == (0, 8)
    assert len(ev.evaluate(np.zeros((0, 5), int))) == 0
    assert ev.evaluate(np.zeros((2, 0), int)).missing.tolist() == [4, 4]
    assert ev.evaluate(ev.repair(np.zeros((1, 0), int))).feasible.all()


def test_no_customers():
    instance = gc.Instance(coords=[[0, 0]], demands=[0], capacity=1)
    ev, catalogue = gc.Evaluator(instance, "cpu"), gc.Catalogue.build(instance)
    plans = ev.ruin_recreate(ev.two_opt(ev.decode(ev.random_genes(catalogue, 2), catalogue)), 5)
    assert ev.evaluate(plans).feasible.all()
    assert ev.costs(plans).tolist() == [0, 0]


def test_results_depend_on_neither_threads_nor_chunks():
    instance, rows = case("every rule"), rough_plans(34, 600, np.random.default_rng(0))
    one, three = gc.Evaluator(instance, "cpu", threads=1), gc.Evaluator(instance, "cpu", threads=3)
    expected = one.two_opt(one.repair(rows))
    assert np.array_equal(three.two_opt(three.repair(rows)), expected)
    assert np.array_equal(three.ruin_recreate(rows, 30, seed=1), one.ruin_recreate(rows, 30, seed=1))
    for chunk in (None, 7):
        out = np.empty_like(expected)
        assert np.array_equal(three.pipeline(rows, chunk=chunk, out=out).cost, one.costs(expected))
        assert np.array_equal(out, expected)


def test_a_bad_row_keeps_its_number_across_chunks(ev):
    with pytest.raises(ValueError, match="row 9 holds 7"):
        ev.pipeline([PLAN] * 9 + [[7] * 5], chunk=4)


def test_one_evaluator_serves_several_threads():
    ev, rows = gc.Evaluator(case("plain"), "cpu"), rough_plans(40, 2000, np.random.default_rng(0))
    with ThreadPoolExecutor(4) as pool:
        assert all(np.array_equal(result, ev.repair(rows)) for result in pool.map(ev.repair, [rows] * 8))


def test_what_cannot_fit_is_refused_with_both_numbers(ev, square):
    with pytest.raises(
        MemoryError, match=r"needs about 16,000.0 GB, but this machine has [\d.,]+ [GM]B free"
    ):
        ev.random_genes(gc.Catalogue.build(square), 10**12)
    with pytest.raises(gc.InputError, match=r"a population of 2,000,000,000 needs about .* free"):
        gc.solve(gc.read_instance("random-100"), population=2 * 10**9, backend="cpu")


def test_without_cupy(square, monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "cupy", None)
    with caplog.at_level(logging.INFO, "gpu_cvrp"):
        assert gc.Evaluator(square).backend == "cpu"
    assert caplog.messages == ["Using the CPU: CuPy is not installed."]
    with pytest.raises(gc.BackendError, match=r"pip install .*cuda12"):
        gc.Evaluator(square, "cuda")


def test_routes_to_rows_and_back():
    plans = gc.to_plans([[[1, 2], [], [3]], [[3, 2, 1]], []])
    assert [gc.to_routes(row) for row in plans] == [[[1, 2], [3]], [[3, 2, 1]], []]


def test_every_public_name_imports():
    assert all(getattr(gc, name).__name__ == name for name in gc.__all__)


def test_a_negative_byte_is_no_customer():
    with pytest.raises(ValueError, match="row 0 holds -100"):
        gc.Evaluator(gc.read_instance("clustered-250"), "cpu").repair(np.array([[1, -100]], np.int8))


@pytest.mark.parametrize("value", [-1, 101])
def test_a_bad_number_deep_in_a_large_population_is_named(value):
    ev, plans = gc.Evaluator(gc.read_instance("random-100"), "cpu", 2), np.ones((5000, 200), np.int16)
    plans[4321, 7] = value
    for operator in (ev.repair, ev.two_opt):
        with pytest.raises(ValueError, match=f"row 4321 holds {value}"):
            operator(plans)
