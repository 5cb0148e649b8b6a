"""hedgerow audit: where a figure or a table came from, and whether that still holds."""

import argparse
import json
import os
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hedgerow.cli.project import planned, project_of
from hedgerow.cli.terminal import complain, say
from hedgerow.errors import InputError, listing
from hedgerow.provenance.audit import Audit, Finding
from hedgerow.provenance.inspection import Record

if TYPE_CHECKING:
    from hedgerow.pipeline.planning import Plan

FORMAT = 1
FOLDERS = ("data", "results", "figures")
SHORT = 12


def run(options: argparse.Namespace) -> int:
    # A link is not followed to its end, as DVC may link a file to its cache.
    paths = [Path(os.path.abspath(file)) for file in options.files]  # noqa: PTH100
    root = project_of(paths[0])
    places, scale = _places(paths, root)
    with planned(root, scale) as plan:
        audit = Audit(plan.makers)
        files = list(dict.fromkeys(file for place in places for file in _files(place, audit)))
        for file in files:
            audit.follow(file)
        if options.current:
            audit.findings, audit.older = audit.findings + audit.older, []
        repeats = _rerun(plan, audit, files, options.quiet) if options.rerun and not audit.findings else []
    findings = audit.findings + [
        Finding(r["file"], "differs", r["detail"]) for r in repeats if r["outcome"] == "differs"
    ]
    if options.json:
        chain = [{"record": path, **record} for path, record in reversed(audit.chain.items())]
        data = {"format": FORMAT, "ok": not findings, "files": files, "findings": [asdict(f) for f in findings]}
        print(
            json.dumps(
                data
                | {
                    "older": [asdict(f) for f in audit.older],
                    "held_by_dvc": audit.held,
                    "rerun": repeats,
                    "chain": chain,
                }
            )
        )
    else:
        say(*([] if options.quiet else _details(audit, repeats)), _verdict(audit, findings))
    for finding in findings:
        complain(str(finding))
    return 1 if findings else 0


def _places(paths: list[Path], root: Path) -> tuple[list[Path], str]:
    """The paths from the project's root, and the scale that they share."""
    places = [path.relative_to(root) if path.is_relative_to(root) else path for path in paths]
    for place in places:
        if len(place.parts) < 2 or place.parts[0] not in FOLDERS or place.parts[1] not in ("quick", "full"):
            raise InputError(f"{place} is not an output of {root}. Name a figure, a table or a folder of them.")
    if len({place.parts[1] for place in places}) > 1:
        raise InputError("Audit one scale at a time.")
    return places, places[0].parts[1]


def _files(place: Path, audit: Audit) -> list[str]:
    """A folder stands for the outputs that it should hold, and any other file in it but a figure redrawn as PDF."""
    expected = [file for file in audit.makers if Path(file).is_relative_to(place)]
    if not expected and not place.exists():
        raise InputError(f"There is no {place}, and no job makes it.")
    found = [path for path in sorted(place.rglob("[!.]*")) if path.is_file() and "provenance" not in path.parts]
    found = [path for path in found if path.suffix != ".pdf" or path.with_suffix(".png").as_posix() not in expected]
    return [*expected, *(path.as_posix() for path in found)] or [place.as_posix()]


def _rerun(plan: "Plan", audit: Audit, files: list[str], quiet: bool) -> list[dict[str, Any]]:
    from hedgerow.pipeline.rerun import rerun  # It imports pandas, which a plain audit does not need.

    recipes = [recipe for recipe in plan.recipes if recipe.record in audit.chain]
    wanted = {*files, *(file for recipe in recipes for file in recipe.inputs.values())}
    minutes = sum(audit.chain[recipe.record]["seconds"] for recipe in recipes) / 60
    complain(f"rerunning {len(recipes)} job(s), which took {minutes:.1f} minutes when they were recorded")

    def announce(name: str) -> None:
        if not quiet:
            complain(f"rerunning {name}")

    return [asdict(repeat) for repeat in rerun(recipes, wanted, announce)]


def _details(audit: Audit, repeats: list[dict[str, Any]]) -> Iterator[str]:
    versions = None
    for path, record in reversed(audit.chain.items()):
        yield f"{record['study'] or 'all studies'}: {record['name']} (rule {record['rule']})"
        lines = [("record", path), *_job(record)]
        if record["versions"] != versions:
            versions = record["versions"]
            lines.append(("versions", ", ".join(f"{name} {version}" for name, version in versions.items())))
        yield from (f"  {label:<11} {text}" for label, text in lines)
        yield ""
    if audit.older:
        yield from [*map(str, audit.older), ""]
    if audit.held:
        yield from [
            "Not here, so checked against the records alone (dvc pull brings data, and hedgerow redraw the report):"
        ]
        yield from [*(f"  {file}" for file in audit.held), ""]
    if repeats:
        yield "Rerun in a scratch folder:"
        yield from (f"  {r['outcome']:<13} {r['file']}{r['detail'] and ': '}{r['detail']}" for r in repeats)
        yield ""


def _job(record: Record) -> Iterator[tuple[str, str]]:
    yield "function", record["function"]
    if record["parameters"]:
        yield "parameters", json.dumps(record["parameters"], ensure_ascii=False)
    yield "seed", str(record["seed"])
    git = record["git"] or {"commit": "none: not run in a git repository"}
    yield "commit", f"{git.get('commit')}{', with changes' if git.get('modified') else ''}"
    yield "ended", f"{record['ended']}, after {record['seconds']} s"
    for solves in record["solves"]:
        gap = "" if solves["largest_gap"] is None else f", largest gap {solves['largest_gap']:.2g}"
        yield "solves", f"{solves['count']} {solves['status']} by {solves['solver']}{gap}"
    for message, count in record["time_limits"].items():
        yield "time limit", f"{message} ({count} times)"
    for search, count in record.get("work_limits", {}).items():
        yield "work limit", f"{search} was stopped ({count} times)"
    for label in ("output", "input"):
        yield from ((label, f"{digest[:SHORT]}  {file}") for file, digest in record[f"{label}s"].items())


def _verdict(audit: Audit, findings: list[Finding]) -> str:
    if findings:
        return f"The audit fails: {len({finding.file for finding in findings})} file(s) at fault."
    held = f" {len(audit.held)} file(s) that git does not keep are not here." if audit.held else ""
    if audit.older:
        commits = {record["git"]["commit"][:7] for record in audit.chain.values() if record["git"]}
        held += f" {len(audit.older)} file(s) are older than the code."
        held += f" The records are from {listing(sorted(commits))}." * bool(commits)
    return f"The audit passes: {len(audit.chain)} job(s), and nothing is edited, missing or stale.{held}"
