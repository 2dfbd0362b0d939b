"""The operators that check and pack a block of instances. They need no Problem, since they make it."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..model.arrays import library_of
from ..model.decimals import MOST_PRINTED
from ..model.records.problem import blank_problem
from ..model.records.unpacked import (
    CONSTANT,
    DEPOTS,
    FLAGS,
    FLOAT32,
    KINDS,
    PRINTED32,
    Form,
    Further,
    Given,
    Values,
)
from .backends import Array, Backend
from .memory import compact
from .operators import Operators


class Unchecked(NamedTuple):
    """A block as `survey` takes it. `given` and `further` point into the arrays, which a Surveyed keeps."""

    form: Form
    given: Given
    demands: Array
    distances: Array | None
    pickups: Array | None = None
    further: Further | None = None


class Surveyed(NamedTuple):
    """A block that `survey` has checked. Each array has a row for each instance."""

    form: Form  # with its powers on the host
    demands: Array  # as they were given: (instances, nodes with or without the depot, dimensions)
    distances: Array | None  # likewise
    pickups: Array | None  # likewise
    xy: Array  # float64 (instances, 2 * nodes), or no columns
    service: Array  # float64 (instances, nodes), or no columns
    rules: Array
    windows: Array | None  # float64 (instances, 2 * nodes), or no columns; None without further rules
    clocks: Array | None
    facts: Any  # always on the host

    @property
    def depots(self) -> Any:
        """For each instance, on the host."""
        return (
            self.facts[:, DEPOTS].astype(np.int64) if self.form.depots else np.ones(len(self.facts), np.int64)
        )

    def has(self, flag: int) -> Any:
        """Likewise."""
        return self.facts[:, FLAGS] & flag > 0

    def rows(self, which: Any) -> "Surveyed":
        """A slice, or positions that are on the host."""

        def of(array: Array) -> Array:
            if isinstance(which, slice) or isinstance(array, np.ndarray):
                return array[which]
            with array.device:
                return array[library_of(array).asarray(which)]

        return self.mapped(of)._replace(facts=self.facts[which])

    def mapped(self, change: Callable[[Array], Array]) -> "Surveyed":
        arrays = (None if array is None else change(array) for array in self[1:-1])
        return Surveyed._make([self.form, *arrays, self.facts])


class Loads(NamedTuple):
    """The outputs of `pack_loads`, or of `rich_pack`."""

    demand: Array
    capacity: Array
    service: Array
    order: Array
    scales: Array
    numbers: Array
    rules: Array | None = None


def _bytes_of(array: Array) -> Array:
    """Read-only on the host, whether the array is or not, since Numba would compile for each."""
    data = array.ravel().view(np.uint8)
    if isinstance(data, np.ndarray):
        data.setflags(write=False)
    return data


_NO_BYTES = np.frombuffer(b"", np.uint8)


class Packer(Operators):
    _has_twins: ClassVar[set[str]] = set()  # the surveys that this process has loaded

    def __init__(self, backend: Backend) -> None:
        self._open(blank_problem(), backend)
        self._nothing = _NO_BYTES if self.xp is np else self.xp.empty(0, np.uint8)

    def here(self, array: Array) -> Array:
        """Contiguous and on this device. It is copied only if need be."""
        return compact(array if self.backend.holds(array) else self.backend.asarray(array))

    def values(self, array: Array | float | None, count: int) -> Values:
        """For an operator that reads `count` values of each instance.

        The array has a row for each instance, or one for all. Rows that are shorter than `count` lack the depot.
        """
        if array is None or isinstance(array, float):
            return Values(self._nothing, array or 0.0, CONSTANT, 0, 0, 0)
        is_shared = len(array) == 1 or array.strides[0] == 0
        array = self.here(array[:1] if is_shared else array)
        each, kind = array.size // len(array), KINDS[array.dtype]
        kind = FLOAT32 if kind == PRINTED32 and each > MOST_PRINTED else kind
        return Values(_bytes_of(array), 0.0, kind, 0 if is_shared else each, 1, count - each)

    def _form(self, form: Form) -> Form:
        return form if self.xp is np else form._replace(powers=self.backend.asarray(form.powers))

    def survey(self, block: Unchecked) -> Surveyed:
        names = ("rich_survey", "rich_pack") if block.further else ("survey", "block_costs", "pack_loads")
        if self.xp is np and names[0] not in Packer._has_twins:
            # Those that are needed next are compiled meanwhile, on other cores.
            self.load(*names)
            Packer._has_twins.add(names[0])
        inputs = self._form(block.form), block.given, *([block.further] if block.further else [])
        xy, service, rules, *times, facts = self.call(names[0], *inputs, rows=len(block.demands))
        kept, (windows, clocks) = (block.demands, block.distances, block.pickups), times or (None, None)
        return Surveyed(block.form, *kept, xy, service, rules, windows, clocks, self.backend.to_host(facts))

    def block_costs(self, block: Surveyed, plans: Array, whole: bool) -> tuple[Array, bool]:
        """In the instances' own units. Also whether a plan holds an impossible number."""
        arrays = self.here(block.xy), self._distances(block), self.here(block.facts)
        inputs = plans, max(1, len(plans) // len(block.facts)), self._form(block.form), *arrays, int(whole)
        costs, has_strays = self.call("block_costs", *inputs, self.xp.zeros(1, np.uint32))
        return costs if whole else costs.view(np.float64), bool(self.backend.to_host(has_strays)[0])

    def _distances(self, block: Surveyed) -> Values:
        return self.values(block.distances, block.form.nodes**2)

    def pack(self, block: Surveyed, is_rich: bool) -> Loads:
        form, each = self._form(block.form), block.form.nodes * block.form.dims
        inputs = [form, self.values(block.demands, each), self._distances(block)]
        inputs += [self.here(array) for array in (block.xy, block.service, block.rules, block.facts)]
        if is_rich:
            inputs += self.values(block.pickups, each), self.here(block.windows), self.here(block.clocks)
        return Loads(*self.call("rich_pack" if is_rich else "pack_loads", *inputs, rows=len(block.facts)))

    def matrices(self, block: Surveyed, slack: int) -> list[Array]:
        """The outputs of `pack_distances`."""
        xy = (
            self.xp.empty((len(block.facts), 0), np.float64) if block.form.has_matrix else self.here(block.xy)
        )
        inputs = self._form(block.form), self._distances(block), xy, self.here(block.facts), slack
        return self.call("pack_distances", *inputs, rows=len(block.facts))
