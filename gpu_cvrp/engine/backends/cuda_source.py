"""The CUDA sources, as CuPy gets them."""

import re
from collections.abc import Iterator

from ...kernels import FOLDER, folder_of

# NVRTC takes a generic lambda only with the last of these.
OPTIONS = ("--std=c++17", "--fmad=false", "--device-as-default-execution-space")


def source(
    operator: str, plain: bool = False, batch: bool = False, curved: bool = False, switches: int = 0
) -> str:
    """An operator's source with its headers pasted in, since CuPy's cache misses edits to includes."""
    pasted: set[str] = set()

    def paste(name: str) -> Iterator[str]:
        pasted.add(name)
        yield f'#line 1 "{name}"'
        for number, line in enumerate((FOLDER / name).read_text(encoding="utf-8").splitlines(), 1):
            header = re.fullmatch(r'#include "(.+)"', line)
            if header and header[1] not in pasted:
                yield from (*paste(header[1]), f'#line {number + 1} "{name}"')
            else:
                yield "" if header or line == "#pragma once" else line

    constants = {"PLAIN": plain, "BATCH": batch, "CURVED": curved, "SWITCHES": switches}
    return "\n".join(
        [
            *(f"#define {name} {int(on)}" for name, on in constants.items()),
            *paste(f"{folder_of(operator)}/{operator}.cu"),
            "",
        ]
    )
