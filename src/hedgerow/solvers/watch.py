"""A long search shows its bounds on the terminal or in a log, and Ctrl-C ends it as a time limit would."""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, Self

QUIET_SECONDS, LOG_SECONDS = 3.0, 5.0
BAR = 10
SHOWN: ContextVar[bool] = ContextVar("shown", default=True)
"""Whether searches may show their progress."""
REPORT: ContextVar[tuple[float, float]] = ContextVar("report", default=(1.0, 0.0))
"""The factor and the constant that turn a solver's cost into the user's objective."""
_OUTERMOST: ContextVar["Watch | None"] = ContextVar("outermost", default=None)
_SPEAKER: ContextVar["Watch | None"] = ContextVar("speaker", default=None)
_NEWS: ContextVar[list[str] | None] = ContextVar("news", default=None)


@contextmanager
def logged(title: str, is_wanted: bool = True) -> Iterator[None]:
    """Where the errors go to a pipe or a file, write the latest `note` there every few seconds."""
    note(title)
    if not is_wanted or not SHOWN.get() or _NEWS.get() or sys.stderr is None or _is_terminal():
        yield
        return
    news, over, began, file = [title], threading.Event(), time.perf_counter(), sys.stderr

    def write() -> None:
        with suppress(OSError, ValueError):  # The reader has gone.
            while not over.wait(LOG_SECONDS):
                print(f"[{time.perf_counter() - began:.0f} s] {news[0]}", file=file, flush=True)

    token, writer = _NEWS.set(news), threading.Thread(target=write, daemon=True)
    writer.start()
    try:
        yield
    finally:
        over.set()
        writer.join()
        _NEWS.reset(token)


def note(text: str) -> None:
    if news := _NEWS.get():
        news[0] = text


def interrupted() -> bool:
    """Whether Ctrl-C has been pressed during the present search."""
    watch = _OUTERMOST.get()
    return watch is not None and watch.interrupted


@contextmanager
def reporting(factor: float, constant: float = 0.0) -> Iterator[None]:
    """Within this, a cost c stands for factor c + constant in the terms that hold outside it."""
    outer, shift = REPORT.get()
    token = REPORT.set((outer * factor, outer * constant + shift))
    try:
        yield
    finally:
        REPORT.reset(token)


class Watch:
    """Only the outermost search speaks. The first Ctrl-C asks all searches to stop, and a second one raises.

    One with no title holds several searches in a row, which speak for it.
    """

    def __init__(self, title: str) -> None:
        self._title, self._due, self._spoken = title, time.perf_counter() + QUIET_SECONDS, False
        self._handler: Any = None
        self.interrupted = False

    def __enter__(self) -> Self:
        self._token = _OUTERMOST.set(self) if _OUTERMOST.get() is None else None
        self._voice = _SPEAKER.set(self) if self._title and _SPEAKER.get() is None else None
        if self._token and threading.current_thread() is threading.main_thread() and _is_terminal():
            self._handler = signal.signal(signal.SIGINT, self._interrupt)
        return self

    def __exit__(self, *_: object) -> None:
        if self._handler is not None:
            signal.signal(signal.SIGINT, self._handler)
        if self._token:
            _OUTERMOST.reset(self._token)
        if self._voice:
            _SPEAKER.reset(self._voice)
        if self._spoken:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    def _interrupt(self, *_: object) -> None:
        if self.interrupted:
            raise KeyboardInterrupt
        self.interrupted = True

    def show(self, bound: float, best: float, done: float | None = None) -> None:
        """`done` is the share of the search that is behind it, if that can be said."""
        if not self._voice or not SHOWN.get() or (_is_terminal() and time.perf_counter() < self._due):
            return
        factor, constant = REPORT.get()
        bound_text, best_text = (f"{factor * c + constant:.8g}" if abs(c) < 1e19 else "none yet" for c in (bound, best))
        bar = "" if done is None else f" [{'#' * round(BAR * done):.<{BAR}}]"
        note(line := f"{self._title}{bar}: best {best_text}, bound {bound_text}.")
        if not _is_terminal():
            return
        print(f"\r\x1b[K{line} Ctrl-C keeps the best.", end="", file=sys.stderr, flush=True)
        self._due, self._spoken = time.perf_counter() + 0.25, True

    @contextmanager
    def following(self, highs: Any) -> Iterator[None]:
        """Show the bounds of HiGHS's own search, and pass an interruption on to it."""

        def listen(event: Any) -> None:
            self.show(event.data_out.mip_dual_bound, event.data_out.mip_primal_bound)
            event.interrupt(interrupted())

        if watched := _is_terminal() or bool(self._voice and _NEWS.get()):
            highs.cbMipInterrupt.subscribe(listen)
        try:
            yield
        finally:
            if watched:
                highs.cbMipInterrupt.unsubscribe(listen)


def _is_terminal() -> bool:
    """In a script or a pipeline Ctrl-C must stop the run, not pass a weaker answer on."""
    return sys.stderr is not None and sys.stderr.isatty()
