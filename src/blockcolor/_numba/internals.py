"""numba's undocumented names, which any release may drop.

We use them only for speed. Code that needs one asks for it here, and falls back on numba's public
interface if it is missing.
"""

import pkgutil
from typing import Any


def internal(path: str, otherwise: Any = None) -> Any:
    """The object at a path below `numba`, such as "core.caching:FunctionCache"."""
    try:
        return pkgutil.resolve_name(f"numba.{path}")
    except (ImportError, AttributeError):
        return otherwise


def has_all(instance: Any, *names: str) -> bool:
    return all(hasattr(instance, name) for name in names)


def known_options(**options: bool) -> dict[str, bool]:
    """Keeps only the options that this version of `numba.njit` takes."""
    known = internal("core.cpu:CPUTargetOptions")
    return {name: value for name, value in options.items() if hasattr(known, name)}
