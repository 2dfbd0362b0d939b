"""Small blocks of awkward instances as the arguments of a Batch, and the samples of the packing operators."""

from functools import cached_property
from inspect import signature
from typing import Any

import numpy as np

from ..batch.batch import Batch
from ..batch.reading import read_arguments
from ..engine.backends.cpu import CpuBackend
from ..engine.packer import Packer
from ..engine.table import OPERATORS
from ..model.records.problem import blank_problem
from ..model.records.unpacked import FAULTY, FLAGS, IRREGULAR, WHOLE_COSTS

COUNT, NODES = 6, 12


def _awkward_points(rng: np.random.Generator) -> Any:
    """Whole lengths, one place, a longest edge to either side of a power of ten, far apart, and close together."""
    xy = rng.random((COUNT, NODES, 2))
    xy[0], xy[1], xy[4], xy[5] = np.arange(2 * NODES).reshape(-1, 2) * [1, 0], 0.5, xy[4] * 1e10, xy[5] * 1e-7
    xy[2:4, :3] = np.array([[[0.5, 0.5], [0, 0], [x, 0.95]] for x in (0.94, 0.95)])
    return xy


def _awkward_matrices(rng: np.random.Generator) -> Any:
    """Short decimals, a missing road, a huge diagonal, whole and symmetric, -0 among long decimals, and zeros."""
    distances = np.round(rng.random((COUNT, NODES, NODES)) * 90, 1)
    distances[1, 3, 4], distances[3] = np.inf, np.round(distances[3] + distances[3].T)
    np.fill_diagonal(distances[2], 10_000)
    distances[4], distances[4, 1, 2], distances[5] = rng.random((NODES, NODES)), -0.0, 0
    return distances


def _spoiled(array: Any, *changes: tuple[Any, float]) -> Any:
    array = np.array(array)
    for index, value in changes:
        array[index] = value
    return array


def _rich_cases(rng: np.random.Generator, xy: Any, demands: Any, matrices: Any) -> dict[str, dict[str, Any]]:
    """In most of them some instances have no rule that can bind."""
    single, opens = np.float32, rng.random((COUNT, NODES, 1)) * 3
    windows = np.concatenate([opens, opens + 1.5], axis=2)
    windows[:, 0], windows[1], windows[2, :, 1] = (0, 9), (0, np.inf), 1e16
    collects = rng.random(demands.shape) < 0.3
    padded = np.pad(demands[:, 2:], ((0, 0), (3, 0)))
    return {
        "mixed variants": {
            "coords": xy.astype(single),
            "demands": (demands * ~collects / 30).astype(single),
            "pickups": (demands * collects * [[1], [0], [1], [1], [0], [9]] / 30).astype(single),
            "capacity": [1, 1, 9, 1, 1, 2],
            "deliveries_first": [1, 1, 0, 0, 1, 1],
            "time_windows": windows.astype(single),
            "service_time": (xy[..., 0] / 5 * (np.arange(NODES) > 0)).astype(single),
            "max_length": [3, np.inf, np.inf, 4, np.inf, 3.5],
            "returns": [1, 1, 1, 0, 0, 1],
        },
        "several depots": {
            "coords": np.int32(xy * 99),
            "rounding": "nearest",
            "depots": [1, 2, 3, 1, 3, 1],
            "demands": padded[..., None] * [1, 0.5],
            "pickups": padded[::-1, :, None] * [[[0.1, 2]]] * (np.arange(COUNT) % 2)[:, None, None],
            "capacity": [20, 1e9],
            **{"max_stops": [3, 4, 5, 99, 3, 3], "max_length": 400, "service_time": 0.25},
        },
        "timed matrices": {
            "distances": matrices,
            "demands": demands,
            "capacity": 30,
            "vehicles": 5,
            "speed": [1, 2, 0.75, 1, 1, 1e8],
            "time_windows": np.round(windows[0] * 60),
            "service_time": _spoiled(np.full((COUNT, NODES), 2.5), ((3, 0), 600)),
        },
        "depots apart": {
            "coords": xy[:, 2:],
            "depot": xy[:, :2],
            "demands": demands[:, 1:],
            "capacity": 30,
            "time_windows": windows[:, 2:],
        },
        "faulty rules": {
            "coords": xy,
            "demands": padded,
            "capacity": 30,
            "pickups": _spoiled(padded, ((0, 0), 1)),
            "time_windows": _spoiled(windows, ((1, 3, 0), np.nan), ((2, 4, 0), 2e15)),
            **{"speed": [1, 1, 1, 0, 1, 1], "depots": [1, 1, 1, 1, 2, 1], "vehicles": 9},
        },
    }


def block_cases(seed: int = 0) -> dict[str, dict[str, Any]]:
    """Those whose names begin with "faulty" are refused."""
    rng, single = np.random.default_rng(seed), np.float32
    xy, demands = rng.random((COUNT, NODES, 2)), rng.integers(1, 10, (COUNT, NODES - 1))
    points, matrices = _awkward_points(rng), _awkward_matrices(rng)
    whole = rng.integers(0, 250, matrices.shape)
    usual: dict[str, Any] = {"demands": demands, "capacity": 30}
    limits = {"max_length": [3.5, np.inf, 3, 4, 1e16, 9], "max_stops": np.arange(4, 10), "vehicles": 5}
    return {
        **_rich_cases(rng, xy, demands, matrices),
        "float32 shares": {
            "coords": _spoiled(xy[:, 1:].astype(single), ((1, 1, 0), -1e-42), ((2, 0, 1), 3e7)),
            "depot": xy[0, 0].astype(single),
            "demands": (demands / [[30], [30], [8], [10], [7], [1]]).astype(single),
            "capacity": np.array([1, 1, 2.5, 3.3, 4, 0], single),
        },
        "awkward points": {**usual, "coords": points},
        "rounded points": {
            **usual,
            "coords": points * [[[99]], [[1]], [[99]], [[141e3]], [[1]], [[1e8]]],
            **{"rounding": "nearest", "max_length": 500, "service_time": 0.25},
        },
        "whole points": {
            **usual,
            "coords": np.int32(xy * 999),
            "rounding": "nearest",
            "max_length": 5e3,
            "service_time": 0.5,
        },
        "every rule": {
            **limits,
            "coords": xy,
            "demands": rng.random((COUNT, NODES - 1, 2)) * [1, 1e14],
            "capacity": [2, 3.5e14],
            "service_time": np.round(xy[:, 1:, 0], 2).astype(single),
        },
        "no capacity": {
            "coords": rng.integers(-99, 99, (1, 270, 2), np.int16),
            "demands": rng.random((1, 269)),
            "capacity": np.inf,
        },
        "no customer": {"coords": xy[:2, :1], "demands": demands[:2, :0], "capacity": 1},
        "matrices": {**usual, **limits, "distances": matrices, "service_time": np.arange(COUNT) / 8},
        "float32 matrices": {**usual, "distances": matrices.astype(single), "coords": xy},
        "rounded matrices": {**usual, "distances": matrices, "rounding": "nearest"},
        "huge distances": {**usual, "distances": _spoiled(whole, ((2, 5, 6), 999_999_999)).astype(np.int32)},
        "short integers": {
            **usual,
            "distances": (250 * whole).astype(np.uint16),
            "demands": demands.astype(np.uint8),
        },
        "faulty points": {
            "coords": _spoiled(xy, ((0, 2, 1), np.nan), ((1, 0, 0), 2e15)),
            "demands": _spoiled(np.pad(demands, ((0, 0), (1, 0))), ((2, 0), 1), ((3, 4), -1)),
            "capacity": [1, 1, 1, 1, np.nan, 1],
        },
        "faulty matrices": {
            **usual,
            "distances": _spoiled(matrices.astype(single), ((0, 1, 1), -1), ((1, 7, 2), np.nan)),
            "service_time": [0, 0, -1, 0, 0, 0],
            "vehicles": [1, 1, 1, 0, 1, 1],
        },
    }


class BlockStock:
    """What the samples of the packing operators are made from, on the host."""

    def __init__(self, arguments: dict[str, Any], seed: int = 0) -> None:
        bound = signature(Batch).bind(**arguments)
        bound.apply_defaults()
        self.ops, self.seed = Packer(CpuBackend(blank_problem(), None)), seed
        block = read_arguments(bound.arguments, self.ops)
        self.form, self.given, self.further, self.count = (
            block.form,
            block.given,
            block.further,
            len(block.demands),
        )
        self.block = own = self.ops.survey(block)
        self.facts, values = own.facts, (self.given.demands, self.given.distances)
        self.unpacked = self.form, *values, own.xy, own.service, own.rules, own.facts
        self.is_sound = not (self.facts[:, FLAGS] & FAULTY).any()

    def suits(self, name: str) -> bool:
        return OPERATORS[name].packs

    @cached_property
    def costings(self) -> list[tuple[Any, ...]]:
        """Two plans for each instance, in each type. The last holds impossible numbers."""
        rng, nodes = np.random.default_rng(self.seed), self.form.nodes
        plans = rng.integers(0, nodes, (2 * self.count, 37)) * (np.arange(37) < 35 - nodes % 7)
        rows = (
            plans.astype(np.int16),
            plans.astype(np.int32),
            plans,
            _spoiled(plans, ((0, 1), -1), ((1, 3), nodes)),
        )
        block = self.form, self.block.xy, self.given.distances, self.facts
        whole = int((self.facts[:, FLAGS] & WHOLE_COSTS).all())
        is_regular = self.is_sound and not self.further and not (self.facts[:, FLAGS] & IRREGULAR).any()
        return [(own, 2, *block, whole, np.zeros(1, np.uint32)) for own in rows if is_regular]
