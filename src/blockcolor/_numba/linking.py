"""Compiles the parts of a kernel only as far as LLVM's intermediate form, and links them once.

numba optimises every function together with all that it calls, and makes machine code of it. So the
innermost part of a kernel is compiled again at each level above it. Parts are never called from
Python, so here only the kernel itself is optimised and turned into machine code.

That overrides private methods of numba's. So before the first compilation a tiny kernel is built
and run in the same way, and if that goes wrong, everything is compiled by numba's public path.
"""

import contextlib
import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba import types

from blockcolor._numba.internals import has_all, internal, known_options

Function = TypeVar("Function", bound=Callable[..., Any])

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}
_Library = internal("core.codegen:JITCodeLibrary", object)
_Compiler = internal("core.compiler:Compiler", object)


class _PartLibrary(_Library):  # type: ignore[misc, valid-type]
    """Holds one part's code. What it calls is linked in only when a kernel asks for it."""

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.callees: list[Any] = []

    def is_as_expected(self) -> bool:
        return (
            has_all(_Library, *(name for name in vars(_PartLibrary) if name.startswith("_")))
            and has_all(self, "_finalized", "_final_module", "_codegen", "_ensure_finalized")
            and has_all(self._codegen, "_data_layout")
        )

    def add_linking_library(self, library: Any) -> None:
        library._ensure_finalized()
        self.callees.append(library)

    def _get_module_for_linking(self) -> Any:
        self._ensure_finalized()
        module, waiting, seen = self.own_module.clone(), list(self.callees), set()
        while waiting:
            if (library := waiting.pop()) not in seen:
                seen.add(library)
                is_part = isinstance(library, _PartLibrary)
                waiting += library.callees if is_part else []
                own = library.own_module if is_part else library._get_module_for_linking()
                module.link_in(own, preserve=True)
        return module

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _verify_declare_only_symbols(self) -> None:
        pass

    def _finalize_specific(self) -> None:
        self._finalized = True
        self.own_module = super()._get_module_for_linking()  # A copy, with the bodies.
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_specific()


class _KernelLibrary(_Library):  # type: ignore[misc, valid-type]
    """Optimises a kernel once. numba's two earlier rounds only remove reference counting."""

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.enable_object_caching()

    def is_as_expected(self) -> bool:
        return has_all(self, "_final_module", "_codegen") and has_all(
            self._codegen, "_data_layout", "_module_pass_manager"
        )

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        try:
            passes, builder = self._codegen._module_pass_manager()
            passes.run(self._final_module, builder)
        except (TypeError, AttributeError):
            super()._optimize_final_module()


def _compiler_with(kind: Any, is_safe: Callable[[], bool]) -> dict[str, Any]:
    """The option of `numba.njit` that compiles into such a library, if numba still allows that."""

    class Compiler(_Compiler):  # type: ignore[misc, valid-type]
        def define_pipelines(self) -> Any:
            with contextlib.suppress(AttributeError, TypeError):
                library = kind(self.state.targetctx.codegen(), kind.__name__)
                if library.is_as_expected() and is_safe():
                    self.state.library = library
            return super().define_pipelines()

    return {} if _Compiler is object else {"pipeline_class": Compiler}


@functools.cache
def _passes_trial() -> bool:
    def increment(value: int) -> int:
        return value + 1

    try:
        inner = _part(increment, _compiler_with(_PartLibrary, lambda: True), inlined=False)
        outer = numba.njit(**_compiler_with(_KernelLibrary, lambda: True))(lambda k: 2 * inner(k))
        return bool(outer(20) == 42)
    except Exception:  # A change to numba's internals may show as any kind of error.
        return False


KERNEL_OPTIONS = _compiler_with(_KernelLibrary, _passes_trial)
_PART_OPTIONS = _compiler_with(_PartLibrary, _passes_trial)


def part(function: Function, *, inlined: bool) -> Function:
    """Compiles a part of a kernel.

    If it is not inlined, its scalar arguments take their annotated types, so that one compiled copy
    serves every caller.
    """
    return _part(function, _PART_OPTIONS, inlined=inlined)


def _part(function: Function, linking: dict[str, Any], *, inlined: bool) -> Function:
    options: dict[str, Any] = known_options(
        forceinline=inlined, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True
    )
    if "no_cpython_wrapper" in options:  # A wrapper needs machine code.
        options |= linking
    dispatcher = numba.njit(error_model="numpy", **options)(function)
    if not has_all(dispatcher, "get_call_template"):
        return cast(Function, dispatcher)
    annotations = [each.annotation for each in inspect.signature(function).parameters.values()]
    template_for = dispatcher.get_call_template

    def template_without_literals(arguments: Any, keywords: Any) -> Any:
        kinds = [
            types.unliteral(kind) if inlined else _SCALARS.get(annotation, types.unliteral(kind))
            for kind, annotation in zip(arguments, annotations, strict=False)
        ]
        return template_for(kinds, keywords)

    dispatcher.get_call_template = template_without_literals
    return cast(Function, dispatcher)
