"""Machine code on disk: a file for each function and signature, named by a hash of all that went into it.

Numba's own cache misses an edit to a helper in another file. It also numbers its files through one index, so two
processes that compile different signatures at once can end up with each other's code. And it keeps no
checksum, so it would run the machine code of a damaged file.
"""

import hashlib
import os
import pickle
import re
import sys
import uuid
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from ...notices import announce_compilation

# `from .module import name`, with several names or with names in parentheses over several lines.
_IMPORT = re.compile(r"^from (\.+[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
CHECKSUM_BYTES = 32


@cache
def imported_files(module: str) -> dict[str, str]:
    """The text of a module and of all that it imports from this package at any depth, by their names."""
    found, waiting = {}, [module]
    while waiting:
        name = waiting.pop()
        path = getattr(sys.modules.get(name), "__file__", None)
        if path and name not in found:
            found[name] = _text(path)
            for relative, names in _IMPORT.findall(found[name]):
                target = resolve_name(relative, sys.modules[name].__package__)
                waiting += [target, *(f"{target}.{own}" for own in re.findall(r"\w+", names))]
    return found


@cache
def _text(path: str) -> str:
    return Path(path).read_text(encoding="utf-8")


def sources(module: str) -> str:
    files = imported_files(module)
    return "".join(files[name] for name in sorted(files))


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


class SourceCache(FunctionCache):
    """In the folder that Numba picks: beside the source, or the user's own if that is read-only."""

    def __init__(self, function: Any) -> None:
        """The sources are read now, as they are imported: an edit after that is not in the compiled code."""
        super().__init__(function)
        self._prefix = f"{function.__module__}.{function.__name__}-"
        self._source = _digest(sources(function.__module__))

    def path(self, signature: Any, context: Any) -> Path:
        versions = numba.__version__, llvmlite.__version__, sys.version_info
        build = _digest(signature, context.codegen().magic_tuple(), *versions)
        return Path(self.cache_path, f"{self._prefix}{self._source}-{build}.nbc")

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Without first importing Numba's whole compiler, as its own does: that is half of a warm start."""
        with suppress(OSError):
            stored = self.path(signature, context).read_bytes()
            if stored[:CHECKSUM_BYTES] == _checksum(content := stored[CHECKSUM_BYTES:]):
                return self._impl.rebuild(context, pickle.loads(content))
        announce_compilation()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        path = self.path(signature, compiled.target_context)
        partial = path.with_suffix(f".{uuid.uuid4().hex}")
        with suppress(OSError):  # a full disk costs only the next run's time
            if self._impl.check_cachable(compiled):
                content = dumps(self._impl.reduce(compiled))
                path.parent.mkdir(parents=True, exist_ok=True)
                partial.write_bytes(_checksum(content) + content)
                os.replace(partial, path)
            for other in path.parent.glob(f"{self._prefix}*"):
                if not other.name.startswith(self._prefix + self._source):
                    other.unlink()
