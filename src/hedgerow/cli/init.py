"""hedgerow init: the pipeline's own files, copied from the package into a folder."""

import argparse
import re
from pathlib import Path

import hedgerow
from hedgerow.cli.project import INSTALL, missing_modules
from hedgerow.cli.terminal import complain, say
from hedgerow.errors import InputError, listing
from hedgerow.tables.atomic import replacing

PARTS = (
    "Snakefile", "workflow", "profiles", "params.yaml", "dvc.yaml", ".dvcignore", ".gitignore", ".gitattributes",
    "data/inputs", "data/published", "docs/studies", "studies",
)  # fmt: skip
"""pyproject.toml puts the same ones in the wheel."""
CONFIG = b"[core]\n    analytics = false\n    remote = store\n['remote \"store\"']\n    url = ../data/store\n"
DVC = {".dvc/config": CONFIG, ".dvc/.gitignore": b"/config.local\n/tmp\n/cache\n"}


def run(options: argparse.Namespace) -> int:
    folder, files = options.folder, _files()
    if options.bare:
        files["params.yaml"] = b"".join(files["params.yaml"].partition(b"\nstudies:")[:2]) + b"\n"
        files = {name: text for name, text in files.items() if not re.match("studies/.*/", name)}
    if not (folder / ".dvc").exists():
        files |= DVC
    present = {name for name in files if (folder / name).exists()}
    if others := sorted(name for name in present if (folder / name).read_bytes() != files[name]):
        raise InputError(f"{folder} has its own {listing(others)}, so nothing was written. Choose an empty folder.")
    for name in files.keys() - present:
        with replacing(folder / name) as scratch:
            scratch.write_bytes(files[name])
    then = (
        "Add a study there with: hedgerow new-study NAME"
        if options.bare
        else "Run it there with: snakemake --cores all"
    )
    say(f"The pipeline is in {folder.resolve()}", then)
    if missing := missing_modules():
        complain(f"warning: the pipeline needs {listing(missing, len(missing))}. {INSTALL}")
    return 0


def _files() -> dict[str, bytes]:
    package = Path(hedgerow.__file__).parent
    source = package / "project" if (package / "project").is_dir() else package.parent.parent  # A clone's root.
    if absent := [part for part in PARTS if not (source / part).exists()]:
        raise InputError(f"This installation of Hedgerow lacks {listing(absent)}. Install it again.")
    paths = [path for part in PARTS for path in [source / part, *(source / part).rglob("*")] if path.is_file()]
    files = {
        path.relative_to(source).as_posix(): path.read_bytes() for path in paths if "__pycache__" not in path.parts
    }
    # The new project has no source for DVC to watch, and no record that would keep DVC at the full scale.
    return files | {
        "dvc.yaml": re.sub(rb" *- src/hedgerow\r?\n", b"", files["dvc.yaml"]),
        "params.yaml": re.sub(rb"\nscale: .*\nsnakemake_scale: .*", b"\nscale: quick  # or full", files["params.yaml"]),
        ".gitignore": re.sub(rb"/(results|figures)/quick/\r?\n", b"", files[".gitignore"]),
    }
