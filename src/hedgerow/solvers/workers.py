"""Sending independent pieces of work to other processes or machines.

A piece is a pure function of what it is sent, and the pieces are cut without regard to the workers. So the answer does
not depend on their number, and a piece that is lost with its worker is simply done again.
"""

import io
import os
import pickle
import signal
import socket
import threading
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from contextvars import Context, ContextVar
from functools import cached_property
from typing import Any, Generic, TypeVar

from hedgerow.errors import HedgerowWarning, InputError, require_count
from hedgerow.pickling import Pickler
from hedgerow.solvers.clock import is_counting
from hedgerow.solvers.watch import SHOWN

V = TypeVar("V")
R = TypeVar("R")
MOST_PROCESSES, MOST_THREADS = 512, 8
MOST_RESTARTS = 3
KEPT = 8
"""How many shared values a worker remembers."""
CONNECTING_SECONDS = 10
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
LOST = "A worker was lost, so its work was done in this process. The answer is the same."


class Shared(Generic[V]):
    """What all the pieces read, and none changes. It is sent to a worker once, and the worker keeps it."""

    def __init__(self, value: V) -> None:
        self.value, self.token, self.is_sent = value, uuid.uuid4().hex, False

    @cached_property
    def packed(self) -> tuple[bytes, dict[int, Any]]:
        """The pickle, and its objects by their places in it."""
        (pickler := Pickler(stored := io.BytesIO())).dump(self.value)
        return stored.getvalue(), dict(pickler.memo.copy().values())


class _Pool:
    """`start` gives an executor. If it `restarts`, it gives a new one after a worker has died."""

    def __init__(self, start: Callable[[], Any], count: Callable[[], int], restarts: int = 0) -> None:
        self._start, self.count, self._restarts = start, count, restarts
        self.executor = start()

    def replace(self, broken: Executor) -> None:
        if broken is self.executor:
            self.executor = self._start() if self._restarts else None
            self._restarts -= 1


_ALONE = _Pool(lambda: None, lambda: 1)
_POOL: ContextVar[_Pool | None] = ContextVar("pool", default=None)
_REMEMBERED = threading.local()


@contextmanager
def parallel(workers: Any) -> Iterator[None]:
    """Within this, outcomes, replicates and the methods of `compare` go to workers. The answer is the same.

    Args:
        workers: A number of processes, of which 1 means this one alone; a `concurrent.futures` executor; a Dask
            client; or the address of a Dask scheduler. An executor or a client is left open.
    """
    with ExitStack() as stack:
        stack.callback(_POOL.reset, _POOL.set(_pool_of(workers, stack)))
        yield


def _pool_of(workers: Any, stack: ExitStack) -> _Pool:
    if isinstance(workers, str):
        workers = stack.enter_context(_connected(workers))
    if getattr(getattr(workers, "_mp_context", None), "get_start_method", str)() == "fork":
        raise InputError(
            "A forked process inherits the solver's locks, and can hang. Give parallel a number of workers, or give "
            "the executor mp_context=multiprocessing.get_context('spawn')."
        )
    if isinstance(workers, Executor):
        return _Pool(lambda: workers, lambda: getattr(workers, "_max_workers", None) or os.cpu_count() or 1)
    if hasattr(workers, "get_executor") and hasattr(workers, "nthreads"):
        return _Pool(lambda: workers.get_executor(pure=False), lambda: max(1, sum(workers.nthreads().values())))
    if not isinstance(workers, int):
        raise InputError(f"workers must be a number, an executor, a Dask client or an address; got {workers!r}.")
    require_count("workers", workers, 1, MOST_PROCESSES)
    if workers == 1:
        return _ALONE

    def start() -> Executor:
        # Unlike the standard library's pool, this one does not run the user's script again in each process.
        from joblib.externals.loky import ProcessPoolExecutor

        executor = ProcessPoolExecutor(workers, initializer=_ignore_interrupts, env=ONE_THREAD)
        stack.push(lambda failure, *_: executor.shutdown(kill_workers=failure is not None))
        return executor

    return _Pool(start, lambda: workers, MOST_RESTARTS)


def _ignore_interrupts() -> None:
    """Ctrl-C reaches every process of the terminal, and only the first should act on it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _connected(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler's address needs Dask: pip install 'hedgerow[cluster]'.") from None
    if not address.strip():
        raise InputError("The scheduler's address is empty. Give one such as tcp://HOST:8786.")
    try:
        return Client(address, timeout=CONNECTING_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address!r}: {error}") from None


def _present() -> _Pool | None:
    """The counted clock is charged in this process alone."""
    pool = _POOL.get()
    return _ALONE if pool and (is_counting() or pool.executor is None) else pool


def worker_count() -> int:
    return pool.count() if (pool := _present()) else 1


def spread(
    work: Callable[[V, Any], R], shared: Shared[V], pieces: Iterable[Any], ahead: int = 2, threads: bool = False
) -> Iterator[R]:
    """`work(shared.value, piece)` for each piece, in order. At most `ahead` pieces for each worker are under way, so a
    generator of pieces can read the clock. With `threads`, work that is safe in them uses all cores by default."""
    pool, cores = _present(), min(os.cpu_count() or 1, MOST_THREADS)
    if pool is None and threads and cores > 1 and not is_counting():
        with ThreadPoolExecutor(cores) as own:
            yield from _in_order(lambda piece: own.submit(work, shared.value, piece), pieces, cores, _as_it_is)
    elif pool is None or pool is _ALONE:
        yield from (work(shared.value, piece) for piece in pieces)
    else:
        post = _Post(pool, work, shared)
        yield from _in_order(post.send, pieces, ahead * pool.count(), post.received)


def _as_it_is(future: Future[R], _: Any) -> R:
    return future.result()


def _in_order(
    send: Callable[[Any], Future[Any]], pieces: Iterable[Any], most: int, received: Callable[[Future[Any], Any], Any]
) -> Iterator[Any]:
    """`received` gives a piece's result, or the future of another try."""
    waiting, due = enumerate(pieces), 0
    running: dict[Future[Any], tuple[int, Any]] = {}
    done: dict[int, Any] = {}
    try:
        while True:
            while len(running) < most and (entry := next(waiting, None)):
                running[send(entry[1])] = entry
            while due in done:
                yield done.pop(due)
                due += 1
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                number, piece = running.pop(future)
                if isinstance(result := received(future, piece), Future):
                    running[result] = number, piece
                else:
                    done[number] = result
    finally:
        for future in running:
            future.cancel()


class _Post:
    """Sends pieces to an executor, again if a worker lacks the shared value or has died."""

    def __init__(self, pool: _Pool, work: Callable[[Any, Any], Any], shared: Shared[Any]) -> None:
        self._pool, self._work, self._shared = pool, work, shared
        self._executors: dict[Future[Any], Any] = {}

    def send(self, piece: Any, whole: bool = False) -> Future[Any]:
        shared, executor = self._shared, self._pool.executor
        Pickler(stored := io.BytesIO()).dump((self._work, piece))
        value = shared.packed[0] if whole or not shared.is_sent else None
        future: Future[Any] = Future()
        try:
            if executor is None:
                raise BrokenExecutor
            future = executor.submit(hedgerow_piece, shared.token, value, stored.getvalue(), _place())
        except BrokenExecutor as error:
            future.set_exception(error)
        except RuntimeError as error:
            raise InputError(f"The workers take no more work: {error}") from None
        self._executors[future] = executor
        return future

    def received(self, future: Future[Any], piece: Any) -> Any:
        executor = self._executors.pop(future)
        try:
            reply = future.result()
        except Exception as error:  # The work's own errors come as replies, so this is the worker's.
            if isinstance(error, BrokenExecutor) and executor is not None:
                self._pool.replace(executor)
                if self._pool.executor is not None:
                    return self.send(piece, whole=True)
            warnings.warn(f"{LOST} ({type(error).__name__})", HedgerowWarning, stacklevel=2)
            return self._work(self._shared.value, piece)
        if reply is None:
            return self.send(piece, whole=True)
        self._shared.is_sent = True
        result, failure, notes = _Receiver(reply, self._shared.packed[1]).load()
        for note in notes:
            warnings.warn(note, stacklevel=2)
        if failure:
            raise failure
        return result


class _Replier(Pickler):
    """A part of the shared value goes back as its place in the pickle, so a solution keeps the user's own model."""

    def __init__(self, file: io.BytesIO, places: dict[int, int]) -> None:
        super().__init__(file)
        self._places = places

    def persistent_id(self, own: Any) -> int | None:
        return self._places.get(id(own))


class _Receiver(pickle.Unpickler):
    def __init__(self, reply: bytes, objects: dict[int, Any]) -> None:
        super().__init__(io.BytesIO(reply))
        self._objects = objects

    def persistent_load(self, place: int) -> Any:
        return self._objects[place]


def _place() -> tuple[str, int]:
    return socket.gethostname(), os.getpid()


def hedgerow_piece(token: str, value: bytes | None, task: bytes, sender: tuple[str, int]) -> bytes | None:
    """What a worker runs, under the name that a dashboard shows. None asks for the shared value."""
    known = vars(_REMEMBERED).setdefault("values", {})
    if token not in known:
        if value is None:
            return None
        loaded = (unpickler := pickle.Unpickler(io.BytesIO(value))).load()
        objects = unpickler.memo.copy()
        known[token] = loaded, objects, {id(own): place for place, own in objects.items()}
    known[token] = loaded, _, places = known.pop(token)
    if len(known) > KEPT:
        del known[next(iter(known))]
    work, piece = pickle.loads(task)
    reply = Context().run(_done, work, piece, loaded, sender != _place())
    _Replier(stored := io.BytesIO(), places).dump(reply)
    return stored.getvalue()


def _done(work: Callable[[Any, Any], Any], piece: Any, value: Any, is_remote: bool) -> tuple[Any, Any, list[Any]]:
    """The result or the error, and the warnings that the sender would not see."""
    _POOL.set(_ALONE)
    SHOWN.set(False)
    with ExitStack() as stack:
        notes = stack.enter_context(warnings.catch_warnings(record=True)) if is_remote else []
        try:
            return work(value, piece), None, [note.message for note in notes]
        except Exception as error:
            return None, error, []
