"""Writing to the terminal, and stopping when the user asks."""

import os
import re
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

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
