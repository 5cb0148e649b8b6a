"""Set up `.venv` with the locked versions, then run the pipeline or the tests in it. Needs only Python 3.11 or later.

python3 bootstrap.py pipeline [snakemake arguments]
python3 bootstrap.py test [pytest arguments]
python3 bootstrap.py lowest [pytest arguments]    the tests, in `.venv-lowest`, on the lowest versions declared
python3 bootstrap.py install
"""

import hashlib
import os
import re
import subprocess
import sys
import venv
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parent
COMMANDS = {
    "pipeline": ["-m", "snakemake", "--cores", "all"],
    "test": ["-m", "pytest", "--numprocesses", "auto"],
    "lowest": ["-m", "pytest", "--numprocesses", "auto"],
    "install": ["-m", "hedgerow", "--version"],
}


def locked() -> list[list[str]]:
    """The arguments of each `pip install` for the locked versions."""
    return [
        ["--no-deps", "--requirement", "requirements.lock"],
        # Which further libraries torch needs depends on this platform's build of it, so the lock cannot list them.
        ["--constraint", "requirements.lock", "torch"],
        ["--no-deps", "--editable", "."],
    ]


def lowest() -> list[list[str]]:
    """The same for each `name>=version` in pyproject.toml at exactly that version. pip chooses all other versions."""
    import tomllib  # An older Python lacks it, and must get as far as the message about its version.

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = [
        line for lines in (project["dependencies"], *project["optional-dependencies"].values()) for line in lines
    ]
    return [sorted({re.sub(r">=([\d.]+)", r"==\1", line) for line in declared}), ["--no-deps", "--editable", "."]]


def python_of(environment: Path) -> Path:
    return environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(environment: Path, versions: Callable[[], list[list[str]]]) -> None:
    """Does nothing if the environment already matches the lock file and pyproject.toml."""
    contents = b"".join((ROOT / name).read_bytes() for name in ("requirements.lock", "pyproject.toml"))
    wanted, stamp = hashlib.sha256(contents + os.fsencode(ROOT)).hexdigest(), environment / "installed.sha256"
    python = python_of(environment)
    if python.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(
        f"Installing the {versions.__name__} versions into {environment}. This takes a few minutes, once.", flush=True
    )
    venv.create(environment, with_pip=True, symlinks=os.name != "nt")
    for arguments in versions():
        pip = [str(python), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        subprocess.run([*pip, *arguments], cwd=ROOT, check=True)
    # pip compiles the other packages. Where Python may not keep bytecode, every job would compile this one again.
    subprocess.run([str(python), "-m", "compileall", "-q", "src"], cwd=ROOT, check=True)
    stamp.write_text(wanted)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Hedgerow needs Python 3.11 or later.")
    if not arguments or arguments[0] not in COMMANDS:
        sys.exit(__doc__)
    environment, versions = (ROOT / ".venv-lowest", lowest) if arguments[0] == "lowest" else (ROOT / ".venv", locked)
    try:
        install(environment, versions)
    except subprocess.CalledProcessError:
        sys.exit("The installation failed; the messages above say why. On Debian or Ubuntu, install python3-venv.")
    python = python_of(environment)
    variables = {**os.environ, "PATH": f"{python.parent}{os.pathsep}{os.environ.get('PATH', '')}"}
    command = [str(python), *COMMANDS[arguments[0]], *arguments[1:]]
    return subprocess.run(command, cwd=ROOT, env=variables, check=False).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
