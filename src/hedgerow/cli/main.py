"""Running a command, and turning whatever stops it into one message and an exit code."""

import argparse
import gc
import json
import sys
import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module
from typing import NoReturn

from hedgerow.cli.arguments import parser
from hedgerow.cli.terminal import INTERRUPTED, complain, interruptible, outliving_readers
from hedgerow.errors import HedgerowError, InputError
from hedgerow.solvers.watch import SHOWN, logged

BAD_INPUT = 2
SOLVING = ("solve", "compare", "price")


def main(arguments: Sequence[str] | None = None) -> int:
    with outliving_readers():
        return _run(parser().parse_args(arguments))


def _run(options: argparse.Namespace) -> int:
    shown: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if not options.quiet and str(message) not in shown:
            shown.add(str(message))
            complain(f"warning: {message}")

    try:
        with warnings.catch_warnings(), interruptible():
            warnings.showwarning = show
            SHOWN.set(not options.quiet)
            with _workers(options), logged("Reading the model and the data.", options.command in SOLVING):
                code = int(import_module(f"hedgerow.cli.{options.command.replace('-', '_')}").run(options))
            sys.stdout.flush()
            return code
    except HedgerowError as error:
        return _refuse(str(error), options)
    except OSError as error:
        return _refuse(f"{error.filename or 'A file'} cannot be read or written: {error.strerror or error}.", options)
    except MemoryError:
        return _refuse("The memory ran out. Use fewer rows, or a method on sets such as ellipsoid.", options)
    except KeyboardInterrupt:
        complain("interrupted")
        return INTERRUPTED


def _workers(options: argparse.Namespace) -> AbstractContextManager[None]:
    given = [value for name in ("workers", "scheduler") if (value := getattr(options, name, None)) is not None]
    if len(given) > 1:
        raise InputError("Give --workers or --scheduler, not both: a cluster has its own workers.")
    return import_module("hedgerow.solvers.workers").parallel(*given) if given else nullcontext()


def program() -> NoReturn:
    """The `hedgerow` executable. Searching the libraries' objects for garbage is a large part of a small solve."""
    gc.set_threshold(200_000, 20, 20)
    code = main()
    gc.freeze()
    sys.exit(code)


def _refuse(message: str, options: argparse.Namespace) -> int:
    complain(message)
    if options.json:
        print(json.dumps({"status": "error", "message": message}))
    return BAD_INPUT
