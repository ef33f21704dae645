"""Makes sure that Ctrl-C and SIGTERM stop a run, even where Python would drop them.

Python raises KeyboardInterrupt wherever it happens to be. In a destructor or a callback from C, of
which LLVM has many, the exception is dropped and the program carries on.
"""

import _thread
import contextlib
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any

SIGNALS = (signal.SIGINT, signal.SIGTERM)
# If an interruption was dropped, a command raises it again after this long.
REPEAT_SECONDS = 0.2

_Handler = Callable[[int, FrameType | None], Any]
_received: list[int] = []


@contextlib.contextmanager
def held_back() -> Iterator[Callable[[], None]]:
    """Delays both signals until the block ends, or until it calls the function that is yielded."""
    owner = threading.current_thread()
    if owner is not threading.main_thread():  # Python runs handlers only in the main thread.
        yield lambda: None
        return
    handlers = {number: each for number in SIGNALS if callable(each := signal.getsignal(number))}
    waiting: list[int] = []

    def deliver() -> None:
        while waiting and threading.current_thread() is owner:
            number = signal.Signals(waiting.pop(0))
            handlers[number](number, None)

    try:
        with _handling(list(handlers), lambda number, _: waiting.append(number)):
            yield deliver
    finally:
        deliver()


@contextlib.contextmanager
def insisting() -> Iterator[None]:
    """Makes either signal end the block with KeyboardInterrupt. Every command runs inside it.

    Once a signal has come, a thread raises it again and again until the block ends, so it does not
    matter if one is dropped. A repeat does not interrupt the cleaning up after an earlier one.
    """
    is_over, is_repeat = threading.Event(), False
    report_unraisable = sys.unraisablehook

    def stop(number: int, _: FrameType | None) -> None:
        nonlocal is_repeat
        _received.append(number)
        was_repeat, is_repeat = is_repeat, False
        if not is_over.is_set() and not (was_repeat and _is_interruption(sys.exception())):
            raise KeyboardInterrupt

    def repeat() -> None:
        nonlocal is_repeat
        while not is_over.wait(REPEAT_SECONDS):
            if _received:
                is_repeat = True
                _thread.interrupt_main(signal.SIGTERM)

    def report(dropped: Any) -> None:
        if not _is_interruption(dropped.exc_value):
            report_unraisable(dropped)

    # A shell starts a background job with SIGINT ignored, and that stays so.
    numbers = [number for number in SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    repeater = threading.Thread(target=repeat, daemon=True)
    repeater.start()
    sys.unraisablehook = report
    try:
        with _handling(list({*numbers, signal.SIGTERM}), stop):
            try:
                yield
            finally:
                is_over.set()
                repeater.join()
    except Exception:  # An extension module turns an interruption of its import into an error.
        check_not_interrupted()
        raise
    else:
        check_not_interrupted()
    finally:
        sys.unraisablehook = report_unraisable
        _received.clear()


def carry_on() -> None:
    """Stops the repeats. Call this after catching an interruption, to write results first."""
    _received.clear()


def check_not_interrupted() -> None:
    """Raises KeyboardInterrupt if a signal has come. Call this before an irreversible step."""
    if _received:
        raise KeyboardInterrupt


@contextlib.contextmanager
def _handling(numbers: list[signal.Signals], handler: _Handler) -> Iterator[None]:
    with contextlib.ExitStack() as restorations:
        for number in numbers:
            restorations.callback(signal.signal, number, signal.signal(number, handler))
        yield


def _is_interruption(error: BaseException | None) -> bool:
    """Whether the error is a KeyboardInterrupt, or was raised while one was being handled."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None
