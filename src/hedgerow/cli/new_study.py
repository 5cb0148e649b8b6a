"""hedgerow new-study: a small working study in the project's own folder, and its settings in params.yaml."""

import argparse
import re
import tempfile
import textwrap
from pathlib import Path

from hedgerow.cli.project import needing_pipeline, project_of
from hedgerow.cli.terminal import say
from hedgerow.errors import InputError
from hedgerow.pipeline import homes
from hedgerow.tables.atomic import replacing, write_text
from hedgerow.tables.text import read_text

STARTER = Path(__file__).parent / "starter"
SETTINGS = """\
headline: [cost, reliability]  # the claims that DVC shows as metrics
demand: {mean: [100, 60], deviation: 15, days: 5000}
reliabilities: [0.8, 0.9, 0.95, 0.99]
quick:
  demand: {days: 1000}
  reliabilities: [0.8, 0.9, 0.95]
"""
NOTES = "# {name}\n\nThe cost of stocking two goods against the reliability asked for. The report shows this page.\n"


def run(options: argparse.Namespace) -> int:
    name, root = options.name, project_of(Path.cwd())
    homes.require_name(name)
    folder, notes = root / homes.OWN / name, root / f"docs/studies/{name}.md"
    if name in homes.folders(root) or folder.exists():
        raise InputError(f"There is a study {name!r} already, so nothing was written. Choose another name.")
    params = _with_settings(root / "params.yaml", name)
    folder.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".", suffix=".partial") as scratch:
        for source in [*STARTER.glob("*.py"), STARTER / "schema.yaml"]:
            write_text(Path(scratch, name, source.name), read_text(source))
        Path(scratch, name).rename(folder)
    if not notes.exists():
        write_text(notes, NOTES.format(name=name))
    _rewrite(root / "params.yaml", params)
    _watch_studies(root / "dvc.yaml")
    say(f"The study is in {folder}, and its settings are in params.yaml.", f"Run it with: snakemake {name} --cores all")
    return 0


def _with_settings(path: Path, name: str) -> str:
    """The text of params.yaml with the study's block first under `studies`. All else stays as the user wrote it."""
    with needing_pipeline():
        from hedgerow.pipeline.settings import parse_yaml

    text = read_text(path).rstrip("\n") + "\n"
    before = parse_yaml(text, path)
    studies = (before.get("studies") or {}) if isinstance(before, dict) else None
    if isinstance(studies, dict) and name in studies:
        raise InputError(f"params.yaml has settings for {name!r} already, so nothing was written.")
    found = re.search(r"^studies: *(?:#.*)?\n(?=(?: *(?:#.*)?\n)*( *))", text, flags=re.MULTILINE)
    if not found or not isinstance(studies, dict):
        raise InputError(
            "params.yaml needs a line `studies:`, with any studies indented under it. Nothing was written."
        )
    key = name if parse_yaml(name, path) == name else f'"{name}"'  # YAML reads `null` and `true` as values.
    block = textwrap.indent(f"{key}:\n{textwrap.indent(SETTINGS, '  ')}", found[1] or "  ")
    return text[: found.end()] + block + "\n" * bool(studies) + text[found.end() :]


def _watch_studies(path: Path) -> None:
    """An earlier release's dvc.yaml does not depend on the folder."""
    if path.is_file() and not re.search(r"- studies\n *- data/inputs", text := read_text(path)):
        _rewrite(path, re.sub(r"( *- )data/inputs\n", r"\1studies\n\g<0>", text, count=1))


def _rewrite(path: Path, text: str) -> None:
    """With the line ends that the file has."""
    newline = "\r\n" if b"\r" in path.read_bytes() else "\n"
    with replacing(path.resolve()) as scratch:
        scratch.write_text(text, encoding="utf-8", newline=newline)
