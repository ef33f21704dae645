"""Wraps numba's cache on disk, so that a damaged file or a full disk costs only a compilation."""

import contextlib
import hashlib
import os
import pickle
from collections.abc import Callable
from typing import Any

import numba

from blockcolor._numba.internals import has_all, internal

_FunctionCache = internal("core.caching:FunctionCache", object)
_dumps = internal("core.serialize:dumps", pickle.dumps)


def add_cache(dispatcher: Any, function: Callable[..., Any], imports_digest: str) -> Any:
    """Gives a kernel a checked cache, and returns it, or None if it could not.

    It cannot if no folder is writable, or if numba's cache is of a kind that we cannot check.
    """
    try:
        cache = _CheckedCache(function, imports_digest)
    except (RuntimeError, OSError, AttributeError, TypeError):
        return None
    if not has_all(dispatcher, "_cache"):
        return None
    dispatcher._cache = cache
    return cache


class _CheckedCache(_FunctionCache):  # type: ignore[misc, valid-type]
    """After a miss it calls `on_miss`, which may wait for another process, and looks once more."""

    def __init__(self, function: Callable[..., Any], imports_digest: str) -> None:
        super().__init__(function)
        stamp = (self._impl.locator.get_source_stamp(), imports_digest)
        self._cache_file: Any = _SealedFiles(self._cache_file, stamp)
        self.lock_path = os.path.join(self.cache_path, f"{function.__qualname__}.lock")
        self.on_miss: Callable[[], object] = lambda: None

    def load_overload(self, *args: Any, **options: Any) -> Any:
        with contextlib.suppress(AttributeError, TypeError):
            if (found := super().load_overload(*args, **options)) is not None:
                return found
            self.on_miss()
            return super().load_overload(*args, **options)

    def save_overload(self, *args: Any, **options: Any) -> None:
        with contextlib.suppress(OSError, AttributeError, TypeError, pickle.PicklingError):
            super().save_overload(*args, **options)


class _SealedFiles:
    """Gives each entry a checksum and a label.

    Damaged machine code would crash. And numba writes its index before the entry, so a failure
    between the two leaves the index pointing at code for another signature or an older source.
    """

    def __init__(self, files: Any, source_stamp: Any) -> None:
        self._files = files
        self._origin = (numba.__version__, source_stamp)

    def flush(self) -> None:
        self._files.flush()

    def load(self, key: Any) -> Any:
        try:
            checksum, sealed = self._files.load(key)
            if hashlib.sha256(sealed).digest() != checksum:
                return None
            label, data = pickle.loads(sealed)
        except Exception:  # There is no entry, or a broken pickle, which can raise anything.
            return None
        return data if label == (self._origin, key) else None

    def save(self, key: Any, data: Any) -> None:
        sealed = _dumps(((self._origin, key), data))
        entry = (hashlib.sha256(sealed).digest(), sealed)
        try:
            self._files.save(key, entry)
        except OSError:
            raise
        except Exception:  # The index is broken, so it starts afresh.
            self.flush()
            self._files.save(key, entry)
