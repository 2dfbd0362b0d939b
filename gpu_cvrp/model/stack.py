"""Packs a batch, or a chunk of one, for the operators."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .arrays import address, host_array
from .batch import Batch
from .block import Block
from .block_packing import PackedBlock, pack_block, service_that_counts
from .decimals import widened
from .geometry import Geometry, from_matrices, from_points
from .instance import LEAST_NO_ROAD
from .packed import Ints, Stack
from .packing import pack_alone
from .problem import ARRAYS, DENSE_NODES, MEMBER, Problem, blank_problem, member_column


def _geometry(block: Block, xp: Any) -> tuple[Geometry, Any]:
    """And for which instances it holds. An Instance has to say which huge distances stand for no road."""
    if block.distances is None:
        return from_points(block.coords, service_that_counts(block), block.rounding == "nearest")
    count, nodes, _ = block.distances.shape
    values = widened(block.distances).reshape(count, -1)
    values[:, :: nodes + 1] = 0.0
    holds = ((values < LEAST_NO_ROAD) | (values == np.inf)).all(axis=1)
    values = xp.floor(values + 0.5) if block.rounding == "nearest" else values
    return from_matrices(values.reshape(count, nodes, nodes), service_that_counts(block)), holds


def _packed_blocks(batch: Batch, xp: Any, move: Callable[[Any], Any]) -> Iterator[tuple[Ints, PackedBlock]]:
    """With their positions. A later one may take the place of an earlier."""
    for positions, block in batch._blocks(xp):
        if block is not None and block.demands.shape[1] <= DENSE_NODES:
            block = block.mapped(move)
            geometry, holds = _geometry(block, xp)
            yield positions, pack_block(block, geometry)
            positions = positions[host_array(xp.flatnonzero(~holds))]
        for index in positions:
            problem, *scales = pack_alone(batch[index])
            fields = (move(value) if isinstance(value, np.ndarray) else value for value in problem)
            yield np.array([index]), PackedBlock(Problem._make(fields), *map(move, scales))


def _with_slack(problem: Problem, n: int, xp: Any) -> Problem:
    """A twin's idle lanes may still hold a customer of a larger instance, and read that far past a matrix."""

    def longer(matrices: Any) -> Any:
        flat = xp.zeros(matrices.size + n, np.int32)[: matrices.size]
        flat[:] = matrices.reshape(-1)
        return flat.reshape(matrices.shape)

    if not problem.dense or problem.n == n:
        return problem
    matrix = longer(problem.matrix)
    return problem._replace(
        matrix=matrix,
        transposed=matrix if problem.transposed is problem.matrix else longer(problem.transposed),
    )


def _widest(members: Any, n: int, dims: int) -> Problem:
    def column(name: str) -> Any:
        return member_column(members, name).copy()

    binding = int((column("fleet") * (column("fleet") < column("n"))).max())
    most: dict[str, Any] = {
        name: int(column(name).max()) for name in ("longest", "usual_routes", "types", "depots")
    }
    most |= {name: bool(column(name).all()) for name in ("dense", "symmetric")}
    most |= {name: bool(column(name).any()) for name in ("limited", "missing_roads", "curved")}
    return blank_problem()._replace(n=n, dims=dims, fleet=binding or max(1, n), **most)


def stack(batch: Batch, n: int, dims: int, xp: Any, move: Callable[[Any], Any]) -> Stack:
    """For rows of up to `n` customers and scores of `dims` loads, on the device to which `move` takes an array.

    Either all instances are rich, or none is.
    """
    count, kept = len(batch), []
    members = xp.zeros((count, MEMBER.itemsize // 8), np.int64)
    member_column(members, "first_node")[:] = xp.arange(count) * (n + 1)
    scale, cost_scale, time_scale = (xp.ones(count, np.float64) for _ in range(3))
    whole_costs = xp.zeros(count, bool)
    load_scales = xp.ones((count, dims), np.float64)
    for positions, packed in _packed_blocks(batch, xp, move):
        problem, rows = _with_slack(packed.problem, n, xp), move(positions)
        for name, value in problem._asdict().items():
            if name in ARRAYS:
                value = xp.arange(len(rows)) * (value.nbytes // len(rows)) + address(value)
            member_column(members, name)[rows] = value
        scale[rows], whole_costs[rows] = packed.scale, packed.whole_costs
        cost_scale[rows], time_scale[rows] = packed.cost_scale, packed.time_scale
        load_scales[rows, : problem.dims] = packed.load_scales
        kept.append((rows, problem))
    return Stack(
        _widest(members, n, dims), members, kept, scale, whole_costs, load_scales, cost_scale, time_scale
    )
