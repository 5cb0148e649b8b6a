"""Set up `.venv` with the locked versions, then run the pipeline or the tests in it. Needs only Python 3.11 or later.

python3 bootstrap.py pipeline [snakemake arguments]
python3 bootstrap.py test [pytest arguments]
python3 bootstrap.py install
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = PROGRAMS / ("python.exe" if os.name == "nt" else "python")
COMMANDS = {
    "pipeline": ["-m", "snakemake", "--cores", "all"],
    "test": ["-m", "pytest", "--numprocesses", "auto"],
    "install": ["-m", "hedgerow", "--version"],
}


def install() -> None:
    """Does nothing if the environment already matches the lock file."""
    contents = b"".join((ROOT / name).read_bytes() for name in ("requirements.lock", "pyproject.toml"))
    wanted, stamp = hashlib.sha256(contents + os.fsencode(ROOT)).hexdigest(), ENVIRONMENT / "installed.sha256"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing the locked packages into {ENVIRONMENT}. This takes a few minutes, once.", flush=True)
    venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "--no-deps", "--requirement", "requirements.lock"], cwd=ROOT, check=True)
    # Which further libraries torch needs depends on the build that this platform gets, so the lock cannot list them.
    subprocess.run([*pip, "--constraint", "requirements.lock", "torch"], cwd=ROOT, check=True)
    subprocess.run([*pip, "--no-deps", "--editable", "."], cwd=ROOT, check=True)
    # pip compiles the other packages. Where Python may not keep bytecode, every job would compile this one again.
    subprocess.run([str(PYTHON), "-m", "compileall", "-q", "src"], cwd=ROOT, check=True)
    stamp.write_text(wanted)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Hedgerow needs Python 3.11 or later.")
    if not arguments or arguments[0] not in COMMANDS:
        sys.exit(__doc__)
    try:
        install()
    except subprocess.CalledProcessError:
        sys.exit("The installation failed; the messages above say why. On Debian or Ubuntu, install python3-venv.")
    variables = {**os.environ, "PATH": f"{PROGRAMS}{os.pathsep}{os.environ.get('PATH', '')}"}
    command = [str(PYTHON), *COMMANDS[arguments[0]], *arguments[1:]]
    return subprocess.run(command, cwd=ROOT, env=variables, check=False).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
