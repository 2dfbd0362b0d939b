"""Writes the samples on which the kernels prove themselves, and the CUDA sources that are translated from Python.

python -m gpu_cvrp.diagnostics.proofs
"""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..engine.backends.cpu import CpuBackend
from ..engine.backends.cuda_proofs import INDEX, SAMPLES, digest_of
from ..engine.declaration import rows_in
from ..engine.families import operators_for
from ..engine.table import OPERATORS
from ..model.instance import Instance
from ..model.records.problem import Problem
from ..model.records.rule_table import POINTS
from ..model.sphere import DIAMETER, on_sphere
from .block_cases import BlockStock, block_cases
from .cases import case, with_splits
from .day_cases import day_case
from .day_source import day_sources
from .rich_cases import RULES, rich_case, with_rules
from .samples import Stock, stock_of
from .segment_source import TARGET, segment_source

ROWS = 4
NOT_REMOVABLE = {"durations", "no_road", "unrounded"}
BLOCKS = (
    "float32 shares",
    "float32 matrices",
    "mixed variants",
)  # few, since a batch's first call waits for these


def _without_matrix(p: Problem, instance: Instance, curved: bool) -> Problem:
    """As a large instance has its distances: from points in the plane, or from places all over the globe."""
    xy = np.asarray(instance.coords)
    points, scale = (on_sphere((xy - 50) * 1.7), DIAMETER / 100) if curved else (xy, 1.0)
    none = p.matrix[:0]
    return p._replace(
        matrix=none,
        transposed=none,
        xy=points.ravel().copy(),
        xy_scale=scale,
        dense=False,
        curved=curved,
        switches=p.switches | POINTS * bool(p.types),
    )


def _stock(instance: Instance, distances: str) -> Stock:
    stock = stock_of(instance, ROWS, 0)
    if distances != "matrix":
        p = _without_matrix(stock.ops.problem, instance, distances == "globe")
        stock.ops = operators_for(replace(stock.ops.packed, problem=p), CpuBackend(p, None))
    return stock


def _samples() -> Iterator[tuple[str, Any, tuple[Any, ...]]]:
    """Between them the instances take every path for which a kernel is compiled apart."""
    kinds = [("plain", "matrix"), ("every rule", "matrix"), ("loads and stops", "plane"), ("plain", "globe")]
    stocks = [_stock(own, how) for name, how in kinds for own in (case(name), with_splits(case(name), 3))]
    stocks += [_stock(rich_case("every rich rule"), "matrix"), _stock(rich_case("prizes"), "globe")]
    # A kernel for one mix of rules needs a sample that has them all, and nothing that cannot be taken away.
    mixes = ({*RULES} - NOT_REMOVABLE - lacking for lacking in (set(), {"max_duration"}))
    stocks += [_stock(with_rules(24, rules, np.random.default_rng(0)), "matrix") for rules in mixes]
    stocks += [_stock(day_case("every day rule"), "matrix"), _stock(day_case("shipments"), "globe")]
    blocks = [BlockStock(block_cases()[name]) for name in BLOCKS]
    for name, operator in OPERATORS.items():
        fitting = [stock for stock in stocks if stock.suits(name)]
        for stock in blocks if operator.packs else fitting[: 1 if operator.kernel.standalone else None]:
            for inputs in operator.samples(stock)[: 3 if operator.packs else None]:
                yield name, stock, inputs


def write_samples() -> None:
    arrays: dict[str, Any] = {}
    index: dict[str, list[Any]] = {name: [] for name in OPERATORS}

    def stored(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            name = hashlib.sha256(f"{value.dtype}{value.shape}".encode() + value.tobytes()).hexdigest()[:8]
            arrays[name] = np.ascontiguousarray(value)
            return name
        return list(map(stored, value)) if isinstance(value, tuple) else value

    for name, stock, inputs in _samples():
        rows = rows_in(OPERATORS[name], inputs, stock.count)
        digest = digest_of(stock.ops.call(name, *inputs, rows=rows))
        index[name].append([stored(stock.ops.problem), stored(inputs), rows, digest])
    arrays[INDEX] = np.frombuffer(json.dumps(index).encode(), np.uint8)
    np.savez_compressed(SAMPLES, **arrays)


if __name__ == "__main__":
    for path, text in {TARGET: segment_source(), **day_sources()}.items():
        path.write_text(text, encoding="utf-8")
    write_samples()
