"""Finding the pipeline's project that a command is about."""

from collections.abc import Iterator
from contextlib import chdir, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from hedgerow.errors import InputError

if TYPE_CHECKING:
    from hedgerow.pipeline.planning import Plan

PIPELINE_MODULES = ("snakemake", "dvc", "filelock", "jsonschema", "markdown_it", "ruamel", "statsmodels", "torch")
INSTALL = 'Install Hedgerow with its "pipeline" extra, as in: pip install "hedgerow-<version>.whl[pipeline]"'


def missing_modules() -> list[str]:
    return [name for name in PIPELINE_MODULES if find_spec(name) is None]


def project_of(path: Path) -> Path:
    for folder in [path, *path.parents]:
        if (folder / "params.yaml").is_file() and (folder / "Snakefile").is_file():
            return folder
    raise InputError(f"{path} is not in a project: no folder above it has a Snakefile and a params.yaml.")


@contextmanager
def needing_pipeline() -> Iterator[None]:
    """Round the imports that only the extra provides."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise InputError(f"This command needs {error.name}. {INSTALL}") from None


@contextmanager
def planned(root: Path, scale: str | None) -> Iterator["Plan"]:
    """The project's plan, with the project as the working directory. With no scale, params.yaml's own."""
    with needing_pipeline():
        from hedgerow.pipeline.planning import Plan
        from hedgerow.pipeline.settings import load_settings
    with chdir(root):
        yield Plan(load_settings(overrides={"scale": scale} if scale else None))
