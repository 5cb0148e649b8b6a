"""hedgerow crate: one study's run as a Workflow Run RO-Crate, in a folder or a zip file."""

import argparse
import shutil
import tempfile
from pathlib import Path

from hedgerow.cli.project import planned, project_of
from hedgerow.cli.terminal import complain, say
from hedgerow.errors import InputError, suggestion
from hedgerow.provenance.audit import Audit
from hedgerow.provenance.crate import metadata


def run(options: argparse.Namespace) -> int:
    study, target = options.study, options.target.resolve()
    if target.exists():
        raise InputError(f"{options.target} is there already. Name a new folder or zip file.")
    with planned(project_of(Path.cwd()), options.scale) as plan:
        if study not in plan.studies:
            raise InputError(f"params.yaml has no study {study!r}.{suggestion(study, plan.studies)}")
        audit = Audit(plan.makers)
        for file in plan.outputs(study):
            audit.follow(file)
        if findings := audit.findings + audit.older:
            complain(f"{findings[0]} Run the study, as a crate must pass the audit.")
            return 1
        named = [file for record in audit.chain.values() for file in [*record["inputs"], *record["outputs"]]]
        workflow = sorted(path.as_posix() for name in ("workflow", "profiles") for path in Path(name).rglob("*.*"))
        modules = {
            name for record in audit.chain.values() for name in record["code"] if name.split(".")[0] != "hedgerow"
        }
        workflow += [
            *sorted(f"{name.replace('.', '/')}.py" for name in modules),
            f"studies/{study}/plan.py",
            f"studies/{study}/schema.yaml",
        ]
        files = ["Snakefile", "params.yaml", *workflow, f"data/published/{study}.csv", f"docs/studies/{study}.md"]
        files = [file for file in dict.fromkeys([*files, *named, *audit.chain]) if Path(file).is_file()]
        _write(target, files, metadata(study, plan.settings.scale, audit.chain, files))
    held = f" {len(audit.held)} more are kept by DVC, and are given by their hashes." if audit.held else ""
    say(f"Wrote {options.target}, with {len(files)} files.{held}")
    return 0


def _write(target: Path, files: list[str], description: str) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".", suffix=".partial") as scratch:
        folder = Path(scratch, "crate")
        for file in files:
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, folder / file)
        (folder / "ro-crate-metadata.json").write_text(description, encoding="utf-8")
        Path(shutil.make_archive(str(folder), "zip", folder) if target.suffix == ".zip" else folder).rename(target)
