"""The entry point. Whatever a user got wrong ends as one line and a non-zero exit."""

import argparse
import importlib
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

import blockcolor
from blockcolor.interruptions import insisting

# A command's module is imported only when it runs, since sinter and numba are slow to load.
COMMANDS = {
    "compare": "measure and plot decoders' logical error rates",
    "generate": "write colour-code circuits",
    "noise": "add noise to a noiseless circuit",
    "fit": "fit each gate's noise to a device's shots",
    "budget": "find which noise causes a circuit's failures",
    "explain": "explain one shot, gate by gate",
    "predict": "predict observable flips from detection events",
    "count_mistakes": "count the shots whose observables are mispredicted",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see --help)\n")


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        # A scheduler's SIGTERM should stop workers and remove drafts, as Ctrl-C does.
        with insisting(), warnings.catch_warnings():
            warnings.showwarning = _warned
            options = _parser(arguments[0] if arguments else None).parse_args(arguments)
            options.run(options)
    except KeyboardInterrupt as interruption:
        return _failed(str(interruption) or "Interrupted.", 128 + signal.SIGINT)
    except BrokenPipeError:
        # The reader has had enough. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        return _failed(f"{error.filename}: {error.strerror}." if error.filename else str(error))
    except ValueError as error:
        return _failed(str(error))
    except MemoryError:
        return _failed("Out of memory.")
    return 0


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = _Parser(prog="blockcolor", description="A decoder for quantum colour codes.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {blockcolor.__version__}")
    commands = parser.add_subparsers(required=True, dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, allow_abbrev=False)
        if name == chosen:
            module = importlib.import_module(f"blockcolor.cli.{name}")
            module.add_arguments(command)
            command.description = module.__doc__
            command.set_defaults(run=module.run)
    return parser


def _warned(message: Warning | str, *_place: object, **_options: object) -> None:
    print(f"blockcolor: {message}", file=sys.stderr)


def _failed(message: str, status: int = 1) -> int:
    # Stim's messages run to many lines, of which the first gives the cause.
    first_line, *_ = message.strip().splitlines() or [""]
    print(f"blockcolor: {first_line}", file=sys.stderr)
    return status
