"""The CUDA back end: CuPy holds the arrays, compiles the kernels and launches them."""

import copy
import importlib
from collections.abc import Callable
from typing import Any

import numpy as np

from ...errors import BackendError
from ...model.arrays import address, own_array
from ...model.records import rule_table as t
from ...model.records.problem import LARGEST_TEAM, MEMBER, Problem, Stacked, is_plain, member_of
from ...notices import progress
from ...stopwatch import untimed
from ..calls import arguments_for
from ..declaration import moved
from ..scratch import WARP
from ..table import OPERATORS
from . import HostCall, WrongKernelError
from .cuda_arguments import argument, record_struct, struct
from .cuda_device import Variant, current_gpu
from .cuda_layout import Layout, Room, layout
from .cuda_proofs import Sample, digest_of, samples_of

LAUNCH_EFFORT = 400_000_000  # CPU nanoseconds for a multiprocessor: Ctrl-C and watchdogs need it short
LAUNCH_MOVES = 1 << 26  # that a warp weighs on long routes before it leaves the rest to another launch
SCRATCH_SHARE = 0.4  # of the free memory, at most


class CudaBackend:
    name = "cuda"
    largest_team = LARGEST_TEAM

    def __init__(self, problem: Problem) -> None:
        self.xp: Any = importlib.import_module("cupy")
        self._device, self._gpu = self.xp.cuda.Device(), current_gpu()
        self.between_chunks: Callable[[], None] = lambda: None
        limits = self._gpu.limits
        self._multiprocessors = limits["MultiProcessorCount"]
        self._sm_threads = limits["MaxThreadsPerMultiProcessor"]
        self.workers = self._multiprocessors * OPERATORS["ruin_recreate"].kernel.warps
        arrays = {name: value for name, value in problem._asdict().items() if isinstance(value, np.ndarray)}
        if problem.symmetric:
            del arrays["transposed"]
        uploaded = {name: self.xp.asarray(array) for name, array in arrays.items()}
        self._problem = problem._replace(**{"transposed": uploaded["matrix"], **uploaded})
        self._problem_struct = record_struct(self._problem)
        self._stacked: Stacked | None = None
        self._most_scratch = int(SCRATCH_SHARE * self.free_bytes())
        tile_bytes = self._most_scratch // (2 * self.workers)
        self._room = Room(self._gpu.architecture, limits["MaxSharedMemoryPerMultiprocessor"], tile_bytes)

    def asarray(self, array: Any) -> Any:
        """What CuPy cannot hold stays on the host, and the caller refuses it by its type."""
        own = own_array(array)
        if not isinstance(own, np.ndarray) or own.dtype.kind not in "biuf":
            return own
        return self.xp.asarray(own.astype(own.dtype.newbyteorder("="), copy=False))

    def holds(self, array: Any) -> bool:
        return isinstance(array, self.xp.ndarray) and array.device.id == self._device.id

    def to_host(self, array: Any) -> Any:
        return self.xp.asnumpy(array)

    def copy(self, array: Any) -> Any:
        """By the driver, where `array.copy()` would have CuPy compile a kernel."""
        other = self.xp.empty(array.shape, array.dtype)
        other.data.copy_from_device_async(array.data, array.nbytes)
        return other

    def over(self, stacked: Stacked) -> "CudaBackend":
        other = copy.copy(self)
        other._stacked, other._problem, other._problem_struct = (
            stacked,
            stacked.widest,
            record_struct(stacked.widest),
        )
        return other

    def free_bytes(self) -> int:
        return int(self._device.mem_info[0] + self.xp.get_default_memory_pool().free_bytes())

    def seconds(self, work: Callable[[], object]) -> float:
        start, end = self.xp.cuda.Event(), self.xp.cuda.Event()
        start.record()
        work()
        end.record()
        end.synchronize()
        return float(self.xp.cuda.get_elapsed_time(start, end)) / 1000

    def _layout(self, operator: str, arguments: tuple[Any, ...]) -> Layout:
        return layout(OPERATORS[operator].kernel, self._problem, arguments, self._room)

    @untimed()
    def load(self, calls: dict[str, tuple[Any, ...]], on_host: list[HostCall]) -> None:
        with progress(len(calls), "compiling") as advance:
            for operator, arguments in calls.items():
                self._kernel(operator, arguments)
                advance(1)
        for function, arguments in on_host:
            function(*arguments)

    def _variant(self, operator: str, arguments: tuple[Any, ...]) -> Variant:
        kernel, p = OPERATORS[operator].kernel, self._problem
        name = f"{operator}_{8 * arguments[0].dtype.itemsize}" if kernel.typed else operator
        plain = kernel.specialised and is_plain(p) and (p.dense or self._layout(operator, arguments).tiled)
        batch = self._stacked is not None and kernel.batched
        return Variant(
            operator,
            name,
            plain,
            batch,
            p.curved and not kernel.standalone,
            self._switches(operator, arguments),
        )

    def _switches(self, operator: str, arguments: tuple[Any, ...]) -> int:
        """Only the annealer is sure to see no route but nearly sound ones, so only its times may have 32 bits."""
        if not OPERATORS[operator].rich:
            return 0
        own = self._problem.switches
        if not OPERATORS[operator].kernel.team:
            return t.compiled_in(own | t.WIDE)
        return t.compiled_in(own & ~t.POINTS if self._layout(operator, arguments).tiled else own)

    def _kernel(self, operator: str, arguments: tuple[Any, ...]) -> Any:
        return self._proven(self._variant(operator, arguments))

    def _proven(self, variant: Variant) -> Any:
        function = self._gpu.kernel(variant, lambda compiled: proves_itself(variant, compiled))
        if function is None:
            raise WrongKernelError(self._gpu.wrong[variant])
        return function

    def run(self, operator: str, rows: int, effort: int, *arguments: Any) -> None:
        if self.xp.cuda.Device().id != self._device.id:
            raise BackendError(f"this Evaluator lives on GPU {self._device.id}: make that the current device")
        if rows == 0:
            return
        block = self._layout(operator, arguments)
        blocks = min(-(-rows // block.rows), self._most_blocks(operator, block))
        wave = blocks * block.rows
        size = wave * max(1, self._multiprocessors * LAUNCH_EFFORT // (wave * max(effort, 1)))
        for first in range(0, rows, size):
            if first:
                self.xp.cuda.get_current_stream().synchronize()
            self.between_chunks()
            self._launch(operator, block, blocks, range(first, min(rows, first + size)), arguments)

    def _most_blocks(self, operator: str, block: Layout) -> int:
        """A grid that fills the device once; each block strides over the rows and reuses its scratch."""
        kernel = OPERATORS[operator].kernel
        resident = (kernel.warps if kernel.team else self._sm_threads // WARP) // block.warps
        affordable = self._most_scratch // max(1, block.global_bytes * block.warps)
        return max(1, min(self._multiprocessors * resident, affordable))

    def _scratch(self, block: Layout, blocks: int) -> tuple[int, Any]:
        """Global memory for as many of the blocks as still fit the device."""
        try:
            return blocks, self.xp.empty(blocks * block.warps * block.global_bytes, np.uint8)
        except MemoryError:
            if blocks == 1:
                raise
        return self._scratch(block, blocks // 2)

    def _launch(
        self, operator: str, block: Layout, blocks: int, rows: range, arguments: tuple[Any, ...]
    ) -> None:
        """A kernel that is `resumable` goes on from its own output for as long as it reports unfinished work."""
        (blocks, scratch), resumable = self._scratch(block, blocks), OPERATORS[operator].kernel.resumable
        memory = (address(scratch), block.shared_bytes, block.global_bytes, block.tiled)
        members = (address(self._stacked.members), self._stacked.rows_each) if self._stacked else (0, 0)
        while True:
            unfinished = self.xp.zeros(1, np.int32) if resumable else scratch
            fields = (rows.start, rows.stop, *memory, LAUNCH_MOVES, address(unfinished), *members)
            self._kernel(operator, arguments)(
                (blocks,),
                (WARP * block.warps,),
                (
                    self._problem_struct,
                    struct([(np.int64, value) for value in fields]),
                    *map(argument, arguments),
                ),
                shared_mem=block.shared_bytes * block.warps,
            )
            if not (resumable and unfinished.get()[0]):
                return
            self.between_chunks()
            arguments = (arguments[-1], *arguments[1:])


class _Proof(CudaBackend):
    """Runs one compiled kernel on one sample."""

    def __init__(self, sample: Sample, function: Any) -> None:
        super().__init__(sample.problem)
        self._sample, self._function = sample, function

    def _kernel(self, operator: str, arguments: tuple[Any, ...]) -> Any:
        return self._function

    def _as_batch(self) -> CudaBackend:
        """The two halves of the rows belong to two members, which are the same instance."""
        members = np.array([member_of(self._problem, 0)] * 2, MEMBER).view(np.int64).reshape(2, -1)
        return self.over(Stacked(self._problem, self.asarray(members), -(-self._sample.rows // 2)))

    def digest(self, variant: Variant) -> str | None:
        """Of the kernel's results; None if it fails."""
        (p, inputs, rows, _), operator = self._sample, OPERATORS[variant.operator]
        given, results = arguments_for(
            operator, p, [moved(value, self.asarray) for value in inputs], rows, self
        )
        backend = self._as_batch() if variant.batch else self
        try:
            backend.run(variant.operator, rows, operator.effort(p, *inputs), *given, *results)
            return digest_of(map(self.to_host, results))
        except RuntimeError:  # as CuPy reports an illegal address or instruction
            return None


def _agrees(variant: Variant, function: Any, sample: Sample) -> bool | None:
    """None if this compilation cannot take the sample.

    No digest is stored for each mix of rules. So a kernel for one mix gets the sample without the other rules, and must
    give what the kernel for all rules does, which has proved itself on the stored digests.
    """
    is_one_mix = OPERATORS[variant.operator].rich and variant.switches != t.EVERY_SWITCH
    if is_one_mix:
        sample = sample._replace(problem=t.restricted(sample.problem, variant.switches))
        if not t.can_run(variant.switches, sample.problem.switches):
            return None
    proof = _Proof(sample, function)
    if not variant.can_run(proof._variant(variant.operator, tuple(sample.inputs))):
        return None
    if not is_one_mix:
        return proof.digest(variant) == sample.digest
    general = variant._replace(switches=t.EVERY_SWITCH)
    expected = _Proof(sample, proof._proven(general)).digest(general)
    return expected is not None and proof.digest(variant) == expected


def proves_itself(variant: Variant, function: Any) -> bool:
    """Whether a compiled kernel gives what its twin does, on all the samples that it can take. There must be one."""
    verdicts = {_agrees(variant, function, sample) for sample in samples_of(variant.operator)}
    return True in verdicts and False not in verdicts
