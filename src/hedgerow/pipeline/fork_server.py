"""A process that imports the libraries once, and forks for each job of one Snakemake run.

It runs no job itself and imports no study, so no job sees what another did. Its standard input is a pipe from
Snakemake, which the system closes however that ends; the server and its jobs then end too.
"""

import atexit
import contextlib
import gc
import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import traceback
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from hedgerow.pipeline.launch import SERVER
from hedgerow.pipeline.recipes import Recipe

ONE_THREAD = {
    f"{library}_THREADS": "1"
    for library in ("OMP_NUM", "GOTO_NUM", "OPENBLAS_NUM", "MKL_NUM", "NUMEXPR_NUM", "VECLIB_MAXIMUM")
}
"""As Snakemake sets them for each job. Sums depend on them in the last digit."""
TRAINING = "hedgerow.surrogates.training"
"""Most jobs could import it and few do. PyTorch takes seconds to load, so it waits for the first `train` job."""
LATE_IMPORTS = {
    "hedgerow.pipeline.runner": ("pyarrow.parquet", "pyarrow.dataset", "pandas.core.arrays.arrow.extension_types"),
    "hedgerow.report.style": ("matplotlib.backends.backend_agg",),
    TRAINING: ("torch._dynamo",),
}
"""What a module's libraries import only when they are first used."""
SNAKEMAKE = 0
"""The file descriptor that becomes readable when Snakemake has ended."""


def start() -> None:
    """Start a server for the jobs that this process launches. Only on Linux is it safe to fork these libraries."""
    if sys.platform != "linux" or os.environ.get(SERVER) == "off":
        return
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        folder = tempfile.mkdtemp(prefix="hedgerow-")  # Only its owner may enter it.
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        listener.bind(address := f"{folder}/socket")
        listener.listen(socket.SOMAXCONN)
        server = subprocess.Popen(
            [sys.executable, "-m", __name__, str(listener.fileno())],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
            env=os.environ | ONE_THREAD,
            start_new_session=True,
        )
        atexit.register(server.communicate)
        os.environ[SERVER] = address


def serve(listener: socket.socket) -> None:
    gc.disable()
    while listener.fileno() in select.select([listener.fileno(), SNAKEMAKE], [], [])[0]:
        # Whatever goes wrong here closes the connection, and the job then runs in its own process.
        with contextlib.suppress(Exception), listener.accept()[0] as connection:
            streams = socket.recv_fds(connection, 1, 2)[1]
            try:
                recipe, variables = json.loads(connection.makefile("rb").readline())
                _preload(Recipe.load(Path(recipe)))
                if os.fork() == 0:
                    listener.close()
                    _supervise(connection, streams, recipe, variables)
            finally:
                for stream in streams:
                    os.close(stream)
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
    shutil.rmtree(Path(listener.getsockname()).parent, ignore_errors=True)
    with contextlib.suppress(ChildProcessError):
        while True:
            os.wait()


def _preload(recipe: Recipe) -> None:
    for module in recipe.code:
        is_library = module.startswith("hedgerow.") and not module.startswith("hedgerow.studies.")
        if is_library and (module != TRAINING or recipe.stage == "train"):
            for name in (module, *LATE_IMPORTS.get(module, ())):
                with contextlib.suppress(Exception):  # If the job needs it, its own log will show the error.
                    import_module(name)
    gc.freeze()


def _supervise(connection: socket.socket, streams: list[int], recipe: str, variables: dict[str, str]) -> NoReturn:
    """Run the job in a child and send back its exit code. Kill it if its command or Snakemake ends first."""
    try:
        for number, stream in enumerate(streams, 1):
            os.dup2(stream, number)
        if (job := os.fork()) == 0:
            connection.close()
            _run(recipe, variables)
        os.setpgid(job, job)
        try:
            select.select([os.pidfd_open(job), connection.fileno(), SNAKEMAKE], [], [])
        finally:
            os.killpg(job, signal.SIGKILL)  # With any workers that it has left.
        _, status, used = os.wait4(job, 0)
        code = os.waitstatus_to_exitcode(status)
        if code < 0:
            print(f"hedgerow: the job was ended by {signal.Signals(-code).name}.", file=sys.stderr)
        cost = f"{used.ru_utime + used.ru_stime:.2f} s of CPU time and {used.ru_maxrss // 1024} MB"
        print(f"The job took {cost}.", file=sys.stderr, flush=True)
        connection.sendall(b"%d" % (code if code >= 0 else 128 - code))
    finally:
        os._exit(0)


def _run(recipe: str, variables: dict[str, str]) -> NoReturn:
    code = 1
    try:
        os.dup2(os.open(os.devnull, os.O_RDONLY), SNAKEMAKE)
        os.environ.clear()
        os.environ.update(variables)
        tempfile.tempdir = None
        gc.enable()
        code = import_module("hedgerow.pipeline.runner").main(recipe)
    except BaseException:
        traceback.print_exc()
    finally:
        with contextlib.suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(code)


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])))
    os._exit(0)  # Taking the libraries down would keep Snakemake waiting for a second.
