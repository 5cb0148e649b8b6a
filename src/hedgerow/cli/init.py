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
    "data/inputs", "data/published", "docs/studies",
)  # fmt: skip
"""pyproject.toml puts the same ones in the wheel."""
DVC = {".dvc/config": b"[core]\n    analytics = false\n", ".dvc/.gitignore": b"/config.local\n/tmp\n/cache\n"}


def run(options: argparse.Namespace) -> int:
    folder, files = options.folder, _files()
    if not (folder / ".dvc").exists():
        files |= DVC
    present = {name for name in files if (folder / name).exists()}
    if others := sorted(name for name in present if (folder / name).read_bytes() != files[name]):
        raise InputError(f"{folder} has its own {listing(others)}, so nothing was written. Choose an empty folder.")
    for name in files.keys() - present:
        with replacing(folder / name) as scratch:
            scratch.write_bytes(files[name])
    say(f"The pipeline is in {folder.resolve()}", "Run it there with: snakemake --cores all")
    if missing := missing_modules():
        complain(f"warning: the pipeline needs {listing(missing, len(missing))}. {INSTALL}")
    return 0


def _files() -> dict[str, bytes]:
    package = Path(hedgerow.__file__).parent
    source = package / "project" if (package / "project").is_dir() else package.parent.parent  # A clone's root.
    if absent := [part for part in PARTS if not (source / part).exists()]:
        raise InputError(f"This installation of Hedgerow lacks {listing(absent)}. Install it again.")
    paths = [path for part in PARTS for path in [source / part, *(source / part).rglob("*")] if path.is_file()]
    files = {path.relative_to(source).as_posix(): path.read_bytes() for path in paths}
    # The new project has no source for DVC to watch.
    return files | {"dvc.yaml": re.sub(rb" *- src/hedgerow\r?\n", b"", files["dvc.yaml"])}
