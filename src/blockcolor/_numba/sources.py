"""The source files on which a kernel depends. numba watches only the kernel's own."""

import functools
import hashlib
import re
import sys
from pathlib import Path

_IMPORT = re.compile(rb"^(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)


@functools.cache
def imports_digest(module_name: str) -> str:
    """A digest of the modules of its package that a module imports, directly or not.

    The imports are read from the text, since a constant does not know where it came from.
    """
    package = module_name.partition(".")[0]
    reached, pending = {module_name}, [module_name]
    while pending:
        for origin, names in _IMPORT.findall(_source(pending.pop())):
            prefix = f"{origin.decode()}." if origin else ""
            found = {prefix[:-1], *(prefix + n.decode() for n in re.findall(rb"[\w.]+", names))}
            pending += (new := {each for each in found if each.startswith(f"{package}.")} - reached)
            reached |= new
    sources = map(_source, sorted(reached - {module_name}))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:8]


@functools.cache
def _source(name: str) -> bytes:
    """A module's source, or nothing if no loaded module has this name."""
    path = Path(getattr(sys.modules.get(name), "__file__", None) or "")
    return path.read_bytes() if path.is_file() else b""
