"""Compiles each helper only as far as LLVM IR, and optimises it once, inside the operator that uses it.

Left to itself, Numba links, optimises and generates machine code for every helper, with all that the helper
calls inlined. A helper at the bottom of an operator would be compiled again at every level above it.
"""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _HelperLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """There is no machine code to give an environment to."""
        return SimpleNamespace(set_env=lambda name, environment: None)


def _callees(library: Any, seen: set[Any]) -> Iterator[Any]:
    """At any depth, each after all that it calls."""
    for callee in library._linking_libraries:
        if callee not in seen:
            seen.add(callee)
            if isinstance(callee, _HelperLibrary):
                yield from _callees(callee, seen)
            yield callee


class _EntryLibrary(JITCodeLibrary):
    def finalize(self) -> None:
        # Callers go first, since a function is linked in only if something wants it.
        self._linking_libraries = list(_callees(self, set()))[::-1]
        super().finalize()


class _ThoroughLibrary(_EntryLibrary):
    def _optimize_final_module(self) -> None:
        super()._optimize_final_module()
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


def _compiler(library: type) -> type:
    class WithLibrary(Compiler):
        def compile_extra(self, function: Any) -> Any:
            self.state.library = library(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)

    return WithLibrary


HelperCompiler, EntryCompiler, ThoroughCompiler = map(
    _compiler, (_HelperLibrary, _EntryLibrary, _ThoroughLibrary)
)
