"""The split-delivery instances of the 12th DIMACS challenge: `n Q`, n demands, and n + 1 points."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, counted, file_error
from ...model.instance import check_size
from ...model.values import MAX_MAGNITUDE
from ..files import PathLike, quoted

NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?", re.IGNORECASE)


def parse_dimacs(path: PathLike, text: str) -> dict[str, Any]:
    """The arguments of an Instance. The numbers may be wrapped anywhere."""
    tokens = [(line, token) for line, content in enumerate(text.split("\n"), 1) for token in content.split()]
    line, first = tokens[0]
    if not re.fullmatch(r"[0-9]{1,18}", first):
        raise file_error(
            path, line, f"expected the number of customers or a VRPLIB key, found {quoted(first)}"
        )
    n = int(first)
    try:
        check_size(n, needs_matrix=False)
    except InputError as error:
        raise file_error(path, line, str(error)) from None
    values, expected = [], 3 * n + 4
    for at, (line, token) in enumerate(tokens[:expected]):
        what = "the capacity" if at < 2 else f"customer {at - 1}'s demand" if at < n + 2 else "the coordinate"
        values.append(float(token) if NUMBER.fullmatch(token) else math.nan)
        for faulty, cause in (
            (math.isnan(values[-1]), "is not a number"),
            (values[-1] < 0 and at < n + 2, "is negative"),
            (abs(values[-1]) > MAX_MAGNITUDE, "is too large"),
        ):
            if faulty:
                raise file_error(path, line, f"{what} {quoted(token)} {cause}")
    if len(tokens) != expected:
        cut = "; is the file cut off?" if len(tokens) < expected else ""
        cause = (
            f"the DIMACS format takes {expected} numbers for {counted(n, 'customer')}, "
            f"but the file has {len(tokens)}{cut}"
        )
        raise file_error(path, tokens[min(expected, len(tokens) - 1)][0], cause)
    return {
        "name": Path(path).stem,
        "capacity": values[1],
        "demands": [0, *values[2 : n + 2]],
        "coords": np.reshape(values[n + 2 :], (-1, 2)),
        "rounding": "nearest",
    }
