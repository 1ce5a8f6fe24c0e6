"""LLVM's modules for our kernels: each function is optimised and emitted only in its entry.

Numba would link, optimise and emit a callee again at every level of calls.
"""

from __future__ import annotations

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from llvmlite import binding
from numba.core import codegen


class Whole(codegen.JITCodeLibrary):
    """An entry from Python, with all that it calls."""

    _linking_libraries: list[Any]

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:  # numba builds a pipeline for each of those, too
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def finalize(self) -> None:
        self._inherit_links()
        self._link_callees(self._final_module)
        self._linking_libraries = []
        super().finalize()

    def _inherit_links(self) -> None:
        for library in self._linking_libraries:
            self._reload_init.update(library._reload_init)

    def _link_callees(self, module: Any) -> None:
        """Each once, however many ways lead to it. LLVM may drop those that it has inlined."""
        libraries = list(dict.fromkeys(self._linking_libraries))
        for library in libraries:  # which grows
            if isinstance(library, Part):
                libraries += [
                    x for x in dict.fromkeys(library._linking_libraries) if x not in libraries
                ]
        own = {function.name for function in _exported(module)}
        for part in (library for library in libraries if isinstance(library, Part)):
            module.link_in(part._final_module, preserve=True)
        for function in _exported(module):
            if function.name not in own:
                function.linkage = "linkonce_odr"
        for other in (library for library in libraries if not isinstance(library, Part)):
            module.link_in(other._get_module_for_linking(), preserve=True)


class Part(Whole):
    """Code that only ever runs linked into a caller."""

    _shared_module: Any

    def finalize(self) -> None:
        self._inherit_links()
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """With its callees, for a caller that numba's own pipeline compiles."""
        if self._shared_module is None:
            module = self._final_module.clone()
            self._link_callees(module)
            for function in _exported(module):
                function.linkage = "linkonce_odr"
            self._shared_module = module
        return self._shared_module

    @property
    def codegen(self) -> Any:
        # Nothing was emitted that an environment could be attached to.
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


def reference(generator: Any, link: Callable[[], None]) -> Part:
    """Stands for code that lies elsewhere. `link` is called before a cached caller is loaded."""
    stub = Part(generator, "reference")
    stub._reload_init.add(link)
    stub.finalize()
    return stub


def _exported(module: Any) -> list[Any]:
    defined = (function for function in module.functions if not function.is_declaration)
    return [function for function in defined if function.linkage == binding.Linkage.external]
