"""Packs a batch, or a chunk of one, for the operators.

Blocks are packed by operators on the device. Only a few numbers for each instance come to the host, which makes the
table of members from them.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..engine.packer import Packer, Surveyed
from ..model.arrays import address, host_array
from ..model.decimals import power
from ..model.packing.pack import pack_anew
from ..model.records import unpacked as u
from ..model.records.packed import Ints, Packed, Stack
from ..model.records.problem import ARRAYS, DENSE_NODES, FULL_LOAD, MEMBER, Problem, blank_problem, member_of
from ..model.records.rule_table import MIXED, POINTS, SEVERAL_TOTALS, WIDE, switch_of
from ..model.segments import DeliveriesFirst, PeakLoad, Windows
from .batch import Batch
from .members import read_instances

SWITCHES = {
    u.WIDE_TIMES: WIDE,
    u.WINDOWS_BIND: switch_of(Windows),
    u.PICKUPS_BIND: switch_of(PeakLoad),
    u.ORDER_BINDS: switch_of(DeliveriesFirst),
}


class _Stacker:
    def __init__(self, count: int, n: int, dims: int, packer: Packer) -> None:
        self.n, self.dims, self.packer, self.backend = n, dims, packer, packer.backend
        self.members = np.zeros(count, MEMBER)
        self.members["first_node"] = np.arange(count) * (n + 1)
        self.scale, self.cost_scale, self.time_scale = np.ones((3, count))
        self.whole_costs, self.load_scales = np.zeros(count, bool), np.ones((count, dims))
        self.arrays: list[Any] = []
        self.alone: dict[int, Packed] = {}

    def point_to(self, positions: Ints, arrays: dict[str, Any]) -> None:
        """Each array has a row for each position."""
        for name, array in arrays.items():
            row_bytes = array.nbytes // len(array)
            self.members[name][positions] = address(array) + row_bytes * np.arange(len(array))
        self.arrays += arrays.values()

    def slack(self, n: int) -> int:
        """A twin's idle lanes may still hold a customer of a larger instance, and read that far past a matrix."""
        return self.n if n < self.n else 0

    def add_block(self, positions: Ints, block: Surveyed, is_rich: bool, is_dense: bool) -> None:
        form, to_host = block.form, self.backend.to_host
        block = block._replace(xy=self.packer.here(block.xy))
        loads = self.packer.pack(block, is_rich)
        arrays = {name: getattr(loads, name) for name in ("demand", "capacity", "service", "order")}
        arrays |= {"rules": loads.rules} if is_rich else {}
        symmetric = np.True_
        if is_dense:
            matrices = self.packer.matrices(block, self.slack(form.nodes - 1))
            symmetric = to_host(matrices[2])
            arrays |= {"matrix": matrices[0], "transposed": matrices[0 if symmetric.all() else 1]}
        self.point_to(positions, arrays if is_dense else {**arrays, "xy": block.xy})
        numbers = dict(zip(u.PACKED_FIELDS, to_host(loads.numbers).T, strict=True))
        scale, is_whole = power(block.facts[:, u.DIGITS]), block.has(u.WHOLE_COSTS)
        length_factor = np.maximum(1, FULL_LOAD // np.maximum(numbers["limit"], 1))
        numbers |= {
            "length_factor": length_factor,
            "most_overlength": 64 * FULL_LOAD // length_factor,
            "xy_scale": np.where(is_whole | is_dense, 1.0, scale),
            "xy_step": np.where(is_whole & (not is_dense), scale, 1),
            "n": form.nodes - 1,
            "dims": form.dims + form.limits_stops,
            "depots": block.depots,
            "dense": is_dense,
            "symmetric": symmetric,
            "missing_roads": block.has(u.MISSING_ROADS),
        }
        self.scale[positions] = self.cost_scale[positions] = self.time_scale[positions] = scale
        if is_rich:
            switches = SEVERAL_TOTALS * (numbers["dims"] + numbers["limited"] > 1) + POINTS * (not is_dense)
            switches += sum(switch * block.has(flag) for flag, switch in SWITCHES.items())
            numbers |= {"types": block.depots, "switches": switches}
            self.time_scale[positions] *= host_array(block.clocks)[:, u.SPEED]
        for name, values in numbers.items():
            self.members[name][positions] = values
        self.whole_costs[positions] = is_whole
        self.load_scales[positions, : numbers["dims"]] = to_host(loads.scales)

    def add_alone(self, position: int, packed: Packed) -> None:
        p, self.alone[position] = packed.problem, packed
        arrays = {name: getattr(p, name) for name in ARRAYS if name != "transposed" or not p.symmetric}
        for name in arrays.keys() & {"matrix", "transposed"} if p.dense and self.slack(p.n) else ():
            arrays[name] = np.pad(arrays[name], (0, self.slack(p.n)))
        arrays = {name: self.backend.asarray(array) for name, array in arrays.items()}
        self.arrays += [array[None] for array in arrays.values()]
        own = p._replace(**{"transposed": arrays["matrix"], **arrays})
        self.members[position] = member_of(own, position * (self.n + 1))
        for name in ("scale", "cost_scale", "time_scale", "whole_costs"):
            getattr(self, name)[position] = getattr(packed, name)
        self.load_scales[position, : p.dims] = packed.load_scales

    def widest(self) -> Problem:
        members = self.members
        binding = int((members["fleet"] * (members["fleet"] < members["n"])).max())
        most: dict[str, Any] = {
            name: int(members[name].max()) for name in ("longest", "usual_routes", "types", "depots")
        }
        most |= {name: bool(members[name].all()) for name in ("dense", "symmetric")}
        most |= {name: bool(members[name].any()) for name in ("limited", "missing_roads", "curved")}
        if most["types"]:
            most["switches"] = (
                MIXED | SEVERAL_TOTALS * (self.dims > 1) | int(np.bitwise_or.reduce(members["switches"]))
            )
        return blank_problem()._replace(n=self.n, dims=self.dims, fleet=binding or max(1, self.n), **most)

    def stack(self) -> Stack:
        table = self.backend.asarray(self.members.view(np.int64).reshape(len(self.members), -1))
        scales = self.scale, self.whole_costs, self.load_scales, self.cost_scale, self.time_scale
        return Stack(
            self.widest(), table, self.arrays, self.alone, self.members["fleet"].astype(np.int64), *scales
        )


def _blocks(batch: Batch, packer: Packer) -> Iterator[tuple[Ints, Surveyed | None]]:
    """Instances of one shape and their positions. Those that the operators cannot pack have no block."""
    for positions, fits_a_block in batch._shapes():
        if not fits_a_block or batch._traits.highest[positions[0]] >= DENSE_NODES:
            yield positions, None
        elif batch._block is not None:
            yield positions, batch._block
        else:
            yield positions, packer.survey(read_instances([batch[at] for at in positions], packer))


def stack(batch: Batch, n: int, dims: int, packer: Packer, for_search: bool = False) -> Stack:
    """For rows of up to `n` customers and scores of `dims` loads. Either all instances are rich, or none is.

    `for_search` gives rich instances matrices, since their annealer reads each distance many times.
    """
    stacker, is_rich = _Stacker(len(batch), n, dims, packer), batch._has_rich
    for positions, block in _blocks(batch, packer):
        if block is not None:
            stacker.add_block(positions, block, is_rich, block.form.has_matrix or (is_rich and for_search))
            positions = positions[block.has(u.IRREGULAR) | (block.has(u.RICH) != is_rich)]
        for position in positions.tolist():
            stacker.add_alone(position, pack_anew(batch[position]).trusted())
    return stacker.stack()
