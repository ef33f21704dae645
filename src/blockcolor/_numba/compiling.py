"""While numba compiles: prints a notice, makes other processes wait, and delays Ctrl-C."""

import contextlib
import functools
import gc
import multiprocessing
import sys
from collections.abc import Callable
from typing import Any

from blockcolor._numba.internals import has_all, internal
from blockcolor._numba.sharing import running_beside, turn_at
from blockcolor.interruptions import held_back

_Listener = internal("core.event:Listener", object)
_install_listener = internal("core.event:install_listener")
_one_at_a_time = internal("core.compiler_lock:global_compiler_lock", lambda function: function)


class _OnStart(_Listener):  # type: ignore[misc, valid-type]
    def __init__(self, action: Callable[[], None]) -> None:
        self._action = action

    def on_start(self, _: Any) -> None:
        self._action()

    def on_end(self, _: Any) -> None:
        pass


def attend(dispatcher: Any, cache: Any, beside: str | None) -> None:
    """Wraps the dispatcher's `compile`, which also loads from the cache, if there is one.

    `beside` names a module that is run meanwhile, to put other kernels in the cache.
    """
    if _Listener is object or not _install_listener or not has_all(dispatcher, "compile"):
        return
    compile_for = dispatcher.compile

    def compile_attended(*args: Any, **options: Any) -> Any:
        with held_back() as deliver_signals, contextlib.ExitStack() as listeners:
            if gc.isenabled():  # numba makes millions of small objects, and frees few.
                gc.disable()
                listeners.callback(gc.enable)
            waiting = [beside] if beside and cache else []

            def take_turn() -> None:
                _announce(is_cached=True)
                listeners.enter_context(turn_at(cache.lock_path, deliver_signals))

            def begin() -> None:
                _announce(is_cached=cache is not None)
                if waiting:
                    listeners.enter_context(running_beside(waiting.pop()))

            if cache:
                cache.on_miss = take_turn
            actions = {"run_pass": deliver_signals, "compile": begin}
            for event, action in actions.items():
                with contextlib.suppress(ValueError):  # numba has no such event any more.
                    listeners.enter_context(_install_listener(f"numba:{event}", _OnStart(action)))
            return compile_for(*args, **options)

    dispatcher.compile = _one_at_a_time(compile_attended)


@functools.cache
def _announce(*, is_cached: bool) -> None:
    # Workers all wait for the same kernels, so only the first prints the notice.
    name = multiprocessing.current_process().name
    if name != "MainProcess" and not name.endswith("-1"):
        return
    if sys.stderr is not None and sys.stderr.isatty():
        later = (
            "Later runs reuse them."
            if is_cached
            else "To keep them, set NUMBA_CACHE_DIR to a writable folder, or upgrade blockcolor."
        )
        # It takes the place of any progress bar, which then redraws itself below.
        print(f"\r\x1b[Kblockcolor: compiling kernels for this CPU. {later}", file=sys.stderr)
