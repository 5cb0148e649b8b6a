"""Writing to the terminal, and stopping when the user asks."""

import errno
import os
import re
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

INTERRUPTED = 130
GRACE = 2.0
"""Seconds that Python has to unwind after Ctrl-C."""
CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def plain(text: str) -> str:
    """A name from a user's file must not steer the terminal."""
    return CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def say(*lines: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(plain("\n".join(lines)).encode(encoding, "backslashreplace").decode(encoding))


def complain(message: str) -> None:
    print(f"hedgerow: {plain(message)}", file=sys.stderr)


class _Outliving:
    """A stream whose reader may leave, as `head` does. What is written after that goes nowhere."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._unless_closed():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._unless_closed():
            self._stream.flush()

    @contextmanager
    def _unless_closed(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the second.
                raise
            os.dup2(nowhere := os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
            os.close(nowhere)


@contextmanager
def outliving_readers() -> Iterator[None]:
    """A closed pipe must change neither the files that a command writes nor its exit code."""
    streams: list[Any] = [_Outliving(sys.stdout), _Outliving(sys.stderr)]
    with redirect_stdout(streams[0]), redirect_stderr(streams[1]):
        try:
            yield
        finally:
            with suppress(OSError):
                sys.stdout.flush()


@contextmanager
def interruptible() -> Iterator[None]:
    """Python sees Ctrl-C only between its own steps, and a solver may not return for hours. A thread then exits."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    finished, errors = threading.Event(), os.dup(2)  # A solver's interface may redirect the stream.

    def watch() -> None:
        pressed = False
        with reader:
            while numbers := reader.recv(16):
                # A search that is being watched takes the first Ctrl-C itself, and returns its best so far.
                is_kept, pressed = not pressed and signal.getsignal(signal.SIGINT) != signal.default_int_handler, True
                if signal.SIGINT in numbers and not is_kept and not finished.wait(GRACE):
                    os.write(errors, b"\nhedgerow: interrupted\n")
                    os._exit(INTERRUPTED)

    previous = signal.set_wakeup_fd(writer.fileno())
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        finished.set()
        signal.set_wakeup_fd(previous)
        writer.close()
        os.close(errors)
