"""Tensors of other libraries on a GPU, through the real CuPy's DLPack."""

import sys

import numpy as np
import pytest
from host.real_cupy import real_cupy

import gpu_cvrp as gc

PLANS = np.array([[1, 2, 0, 3, 4], [1, 3, 0, 2, 4]])
BACKENDS = pytest.mark.parametrize("backend", ["cpu", "cuda"])


class Tensor:
    """Over a CuPy array, with the DLPack of a CUDA tensor in PyTorch 2.8: `stream` is its only argument."""

    def __init__(self, array, requires_grad=False, dtype=None):
        self.array, self.requires_grad, self.dtype, self.shape = (
            array,
            requires_grad,
            dtype or array.dtype,
            array.shape,
        )

    def __dlpack_device__(self):
        return self.array.__dlpack_device__()

    def __dlpack__(self, stream=None):
        if self.requires_grad or self.dtype != self.array.dtype:
            raise RuntimeError("can't export this tensor")
        return self.array.__dlpack__(stream=stream)

    def __getitem__(self, rows):
        return Tensor(self.array[rows])

    def detach(self):
        return Tensor(self.array, dtype=self.dtype)

    def float(self):
        return Tensor(self.array)

    def cpu(self):
        return self.array.get()


class Bfloat16:
    itemsize = 2

    def __str__(self):
        return "torch.bfloat16"


class Pinned:
    """As a PyTorch tensor after pin_memory()."""

    def __init__(self, array):
        self.array = array

    def __dlpack_device__(self):
        return 3, 0

    def __dlpack__(self, *, dl_device=None, **options):
        assert dl_device is None, "it is on the host already"
        return self.array.__dlpack__(**options)


def batch_of(square, convert):
    return gc.Batch(
        coords=convert(np.float32([square.coords])), demands=convert(square.demands[None]), capacity=10
    )


@BACKENDS
def test_a_tensor_that_cannot_be_asked_for_a_copy_on_the_host(square, backend):
    with real_cupy() as cupy:
        plans, ev = Tensor(cupy.asarray(PLANS)), gc.Evaluator(square, backend)
        assert ev.costs(plans).tolist() == ev.pipeline(plans, two_opt=False).cost.tolist() == [54, 50]
        assert gc.to_routes(plans[1]) == [[1, 3], [2, 4]]
        batch = batch_of(square, lambda array: Tensor(cupy.asarray(array)))
        assert gc.Evaluator(batch, backend).costs(Tensor(cupy.asarray(PLANS[:1]))).tolist() == [54]
        coords, demands = (Tensor(cupy.asarray(array)) for array in (square.coords, square.demands))
        assert gc.Instance(coords=coords, demands=demands, capacity=10).distance(0, 1) == 5


def test_a_cuda_tensor_without_cupy(square, monkeypatch):
    with real_cupy() as cupy, monkeypatch.context() as patch:
        tensors = iter([Tensor(cupy.asarray(x)) for x in (np.float32([square.coords]), square.demands[None])])
        patch.setitem(sys.modules, "cupy", None)
        assert gc.Evaluator(batch_of(square, lambda _: next(tensors))).costs(PLANS[:1]).tolist() == [54]


def test_a_tensor_with_no_way_to_the_host_is_refused(square, monkeypatch):
    monkeypatch.delattr(Tensor, "cpu")
    with (
        real_cupy() as cupy,
        pytest.raises(gc.InputError, match=r"on a device cannot be read .*or a NumPy array"),
    ):
        gc.Evaluator(square, "cpu").costs(Tensor(cupy.asarray(PLANS)))


@BACKENDS
def test_a_pinned_tensor_is_on_the_host(square, backend):
    with real_cupy():
        assert gc.Evaluator(square, backend).costs(Pinned(PLANS)).tolist() == [54, 50]


@pytest.mark.parametrize("wrap", [lambda array: array, Tensor], ids=["CuPy", "DLPack"])
def test_arrays_on_another_gpu_are_copied_to_the_current_one(square, wrap):
    def elsewhere(array):
        with cupy.cuda.Device(1):
            return wrap(cupy.asarray(np.repeat(array, 2, axis=-1))[..., ::2])

    with real_cupy() as cupy:
        costs = gc.Evaluator(square, "cuda").costs(elsewhere(PLANS))
        assert (costs.device.id, costs.tolist()) == (0, [54, 50])
        batch = batch_of(square, elsewhere)
        assert batch._block.xy.device.id == 0
        with cupy.cuda.Device(1):
            costs = gc.Evaluator(batch, "cuda").costs(PLANS[:1])
            assert (costs.device.id, costs.tolist()) == (1, [54])
        out = elsewhere(0 * PLANS)
        gc.Evaluator(square, "cuda").pipeline(PLANS, repair=False, out=out)
        assert getattr(out, "array", out).tolist() == PLANS.tolist()


@BACKENDS
@pytest.mark.parametrize("kind", ["with a gradient", "bfloat16", "float16"])
def test_select_takes_costs_as_a_network_gives_them(square, backend, kind):
    costs = np.float32([30, 10, 40, 20])
    with real_cupy() as cupy:
        array = cupy.asarray(costs.astype(np.float16) if kind == "float16" else costs)
        tensor = Tensor(array, requires_grad=True, dtype=Bfloat16() if kind == "bfloat16" else None)
        found = gc.Evaluator(square, backend).select(tensor, 20).tolist()
    assert found == gc.Evaluator(square, "cpu").select(costs, 20).tolist()


def test_a_batch_in_half_precision():
    rng = np.random.default_rng(0)
    coords, demands, plans = (
        rng.random((2, 5, 2)).astype(np.float16),
        np.ones((2, 4), np.float16),
        PLANS[:, None],
    )
    expected = [
        gc.Evaluator(gc.Instance(coords=xy, demands=[0, 1, 1, 1, 1], capacity=2), "cpu").costs(own).tolist()
        for xy, own in zip(coords, plans, strict=True)
    ]
    with real_cupy() as cupy:
        batch = gc.Batch(coords=cupy.asarray(coords), demands=cupy.asarray(demands), capacity=2)
        assert gc.Evaluator(batch).costs(plans).tolist() == expected
        with pytest.warns(gc.CvrpWarning, match="float16 holds demands to only three digits"):
            gc.Batch(coords=cupy.asarray(coords), demands=cupy.asarray(demands / 3), capacity=1)


@BACKENDS
@pytest.mark.parametrize("wrap", [lambda array: array, Tensor], ids=["CuPy", "DLPack"])
def test_a_pipeline_writes_to_the_device(square, backend, wrap):
    with real_cupy() as cupy:
        ev, out = gc.Evaluator(square, backend), cupy.zeros((2, 8), np.int64)
        ev.pipeline(PLANS, out=wrap(out), chunk=1)
        assert out.tolist() == ev.two_opt(ev.repair(PLANS)).tolist()


def test_rules_actions_and_widened_shares_on_a_device(square):
    shares = (np.float32([[8, 7, 9, 6]]) / 30).astype(np.float64)
    with real_cupy() as cupy:
        arrays = {"locs": cupy.asarray(square.coords[None]), "demands": Tensor(cupy.asarray(shares))}
        ev = gc.Evaluator(gc.Batch.from_arrays(arrays, capacity=1), "cuda")
        assert ev.evaluate(ev.from_actions(cupy.asarray([[1, 2, 3, 4]]))).feasible.tolist() == [True]
        actions = ev.to_actions(cupy.asarray([[[0, 1, 0, 0, 2, 3, 4]]]))
        assert isinstance(actions, cupy.ndarray) and actions.tolist() == [[[1, 0, 2, 3, 4, 0]]]
        is_open = cupy.asarray([[True]])
        batch = gc.Batch.from_arrays({**arrays, "open_route": is_open}, capacity=1)[cupy.asarray([0])]
        assert gc.Evaluator(batch, "cpu").costs([[1, 0, 2]]).tolist() == [10]
