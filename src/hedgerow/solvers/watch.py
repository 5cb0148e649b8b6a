"""A long search shows its bounds on the terminal, and Ctrl-C ends it as a time limit would."""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Self

QUIET_SECONDS = 3.0
BAR = 10
SHOWN: ContextVar[bool] = ContextVar("shown", default=True)
"""Whether searches may write to a terminal."""
REPORT: ContextVar[tuple[float, float]] = ContextVar("report", default=(1.0, 0.0))
"""The factor and the constant that turn a solver's cost into the user's objective."""
_OUTERMOST: ContextVar["Watch | None"] = ContextVar("outermost", default=None)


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
    """Only the outermost search speaks. The first Ctrl-C asks all searches to stop, and a second one raises."""

    def __init__(self, title: str) -> None:
        self._title, self._due, self._spoken = title, time.perf_counter() + QUIET_SECONDS, False
        self._handler: Any = None
        self.interrupted = False

    def __enter__(self) -> Self:
        self._token = _OUTERMOST.set(self) if _OUTERMOST.get() is None else None
        if self._token and threading.current_thread() is threading.main_thread() and _is_terminal():
            self._handler = signal.signal(signal.SIGINT, self._interrupt)
        return self

    def __exit__(self, *_: object) -> None:
        if self._handler is not None:
            signal.signal(signal.SIGINT, self._handler)
        if self._token:
            _OUTERMOST.reset(self._token)
        if self._spoken:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    def _interrupt(self, *_: object) -> None:
        if self.interrupted:
            raise KeyboardInterrupt
        self.interrupted = True

    def show(self, bound: float, best: float, done: float | None = None) -> None:
        """`done` is the share of the search that is behind it, if that can be said."""
        if not self._token or time.perf_counter() < self._due or not SHOWN.get() or not _is_terminal():
            return
        factor, constant = REPORT.get()
        bound_text, best_text = (f"{factor * c + constant:.8g}" if abs(c) < 1e19 else "none yet" for c in (bound, best))
        bar = "" if done is None else f" [{'#' * round(BAR * done):.<{BAR}}]"
        line = f"{self._title}{bar}: best {best_text}, bound {bound_text}. Ctrl-C keeps the best."
        print(f"\r\x1b[K{line}", end="", file=sys.stderr, flush=True)
        self._due, self._spoken = time.perf_counter() + 0.25, True

    @contextmanager
    def following(self, highs: Any) -> Iterator[None]:
        """Show the bounds of HiGHS's own search, and pass an interruption on to it."""

        def listen(event: Any) -> None:
            self.show(event.data_out.mip_dual_bound, event.data_out.mip_primal_bound)
            event.interrupt(interrupted())

        if watched := _is_terminal():
            highs.cbMipInterrupt.subscribe(listen)
        try:
            yield
        finally:
            if watched:
                highs.cbMipInterrupt.unsubscribe(listen)


def _is_terminal() -> bool:
    """In a script or a pipeline Ctrl-C must stop the run, not pass a weaker answer on."""
    return sys.stderr is not None and sys.stderr.isatty()
