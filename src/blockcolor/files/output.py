"""Output that replaces a file only once all of it has been written."""

import contextlib
import errno
import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from blockcolor.interruptions import check_not_interrupted


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str] | None) -> Iterator[IO[bytes]]:
    """A stream to `path`, or to standard output. If the block fails, a file is left as it was."""
    if path is None or _is_standard_output(path):
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    if os.path.exists(path) and not os.path.isfile(path):  # A pipe or a device.
        with open(path, "wb") as stream:
            yield stream
        return

    target = Path(path).resolve()
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), os.fspath(path))
    draft = target.with_name(f".blockcolor-{secrets.token_hex(8)}.part")
    try:
        draft.touch(exist_ok=False)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    try:
        if target.exists():
            shutil.copymode(target, draft)
        with draft.open("wb") as stream:
            yield stream
        check_not_interrupted()
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def chip_picture_in(folder: Path, command: str, table: str) -> Path:
    """`fit` and `budget` each draw chip.png. The second to use a folder adds its own name to it."""
    plain, own = folder / "chip.png", folder / f"{command}_chip.png"
    is_taken = plain.exists() and not (folder / table).exists()
    return own if is_taken or own.exists() else plain


def check_not_an_input(path: str | Path | None, inputs: Iterable[str | Path | None]) -> None:
    if path is not None and os.path.isfile(path):
        for each in filter(None, inputs):
            if os.path.exists(each) and os.path.samefile(path, each):
                raise ValueError(f"{path} is an input as well as the output. Choose another --out.")


def _is_standard_output(path: str | os.PathLike[str]) -> bool:
    """Replacing the file behind /dev/stdout would cut the shell's redirection off from it."""
    try:
        return os.path.samestat(os.stat(path), os.fstat(sys.stdout.fileno()))
    except OSError:
        return False
