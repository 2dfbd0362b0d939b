"""Machine code on disk: a file for each function and signature, named by a hash of all that went into it.

Numba's own cache misses an edit to a helper in another file. It also numbers its files through one index, so two
processes that compile different signatures at once can end up with each other's code.
"""

import hashlib
import os
import pickle
import re
import sys
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from ..notices import announce_compilation

_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\w+)", re.MULTILINE)


@cache
def sources(module: str) -> str:
    """The text of a module and of all that it imports from this package, at any depth."""
    found, waiting = {}, [module]
    while waiting:
        name = waiting.pop()
        path = getattr(sys.modules.get(name), "__file__", None)
        if path and name not in found:
            found[name] = Path(path).read_text(encoding="utf-8")
            for dots, target, first in _IMPORT.findall(found[name]):
                waiting.append(f"{name.rsplit('.', len(dots))[0]}.{target or first}")
    return "".join(found[name] for name in sorted(found))


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


class SourceCache(FunctionCache):
    """In the folder that Numba picks: beside the source, or the user's own if that is read-only."""

    def _names(self) -> tuple[str, str]:
        """The start of this function's file names, and how they go on for its present source."""
        module = self._py_func.__module__
        return f"{module}.{self._py_func.__name__}-", _digest(sources(module))

    def path(self, signature: Any, context: Any) -> Path:
        build = _digest(signature, context.codegen().magic_tuple(), numba.__version__, sys.version_info)
        return Path(self.cache_path, f"{''.join(self._names())}-{build}.nbc")

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Without first importing Numba's whole compiler, as its own does: that is half of a warm start."""
        try:
            stored = pickle.loads(self.path(signature, context).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            announce_compilation()
            return None
        return self._impl.rebuild(context, stored)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        path, (function, source) = self.path(signature, compiled.target_context), self._names()
        partial = path.with_suffix(f".{uuid.uuid4().hex}")
        with suppress(OSError):  # a full disk costs only the next run's time
            if self._impl.check_cachable(compiled):
                path.parent.mkdir(parents=True, exist_ok=True)
                partial.write_bytes(dumps(self._impl.reduce(compiled)))
                os.replace(partial, path)
            for other in path.parent.glob(f"{function}*"):
                if not other.name.startswith(function + source):
                    other.unlink()
