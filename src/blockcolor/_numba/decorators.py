"""How this package's functions are compiled by numba.

Kernels release the GIL, divide without checking for zero, and are cached on disk where that is
possible. Call each kernel with only one set of argument types. Each further set is compiled
separately.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from blockcolor._numba.cache import add_cache
from blockcolor._numba.compiling import attend
from blockcolor._numba.internals import known_options
from blockcolor._numba.linking import KERNEL_OPTIONS, part
from blockcolor._numba.sources import imports_digest

Function = TypeVar("Function", bound=Callable[..., Any])

if numba.config.DISABLE_JIT:
    raise ValueError(
        "NUMBA_DISABLE_JIT is set, but blockcolor's kernels use LLVM's vectors and cannot run as "
        "plain Python. Unset it."
    )


def kernel(function: Function) -> Function:
    """Compiles a function that Python calls."""
    return _cached(function)


def hot_kernel(function: Function) -> Function:
    """Compiles a kernel that allocates nothing, so that it need not count references."""
    return _cached(function, _nrt=False)


def long_kernel(*, beside: str) -> Callable[[Function], Function]:
    """A `hot_kernel` that takes so long to compile that the module `beside` is run meanwhile."""
    return lambda function: _cached(function, beside, _nrt=False)


def step(function: Function) -> Function:
    """Compiles a part of a kernel, to be inlined into it. A step allocates nothing."""
    return part(function, inlined=True)


def routine(function: Function) -> Function:
    """Compiles a step that is too large to inline at each call."""
    return part(function, inlined=False)


def _cached(function: Function, beside: str | None = None, **options: bool) -> Function:
    digest = imports_digest(function.__module__)
    # numba names the cache's files after this, so versions that share a folder do not clash.
    function.__qualname__ += f"_{digest}"
    options = known_options(no_cfunc_wrapper=True, **options)
    dispatcher = numba.njit(error_model="numpy", nogil=True, **KERNEL_OPTIONS, **options)(function)
    attend(dispatcher, add_cache(dispatcher, function, digest), beside)
    return cast(Function, dispatcher)
