"""A job's command: `python -m hedgerow.pipeline.launch RECIPE`. The fork server runs the job if there is one."""

import json
import os
import socket
import sys

SERVER = "HEDGEROW_FORK_SERVER"
"""The environment variable with the address of this run's server. Set to "off", it keeps one from starting."""


def served(recipe: str) -> int | None:
    """The job's exit code, or None if no server ran it to its end."""
    if os.environ.get(SERVER, "off") == "off":
        return None
    try:
        with socket.socket(socket.AF_UNIX) as connection:
            connection.connect(os.environ[SERVER])
            socket.send_fds(connection, [b"."], [1, 2])
            connection.sendall(json.dumps([recipe, dict(os.environ)]).encode() + b"\n")
            return int(connection.recv(16))
    except (OSError, ValueError):
        return None


if __name__ == "__main__":
    if (code := served(sys.argv[1])) is None:
        from hedgerow.pipeline.runner import main

        code = main(sys.argv[1])
    sys.exit(code)
