"""What Snakemake's main process does before the jobs, and after one has failed."""

from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from hedgerow.errors import InputError
from hedgerow.pipeline.planning import Plan
from hedgerow.pipeline.settling import is_current, settle
from hedgerow.provenance.inspection import Hashes
from hedgerow.tables.atomic import write_text

LOCK = Path(".recipes/lock")
LOG_LINES = 30


def begin(plan: Plan) -> BaseFileLock:
    """Write the recipes and settle what must rerun. Hold the result for as long as jobs run.

    This lock stands in for Snakemake's, which outlives a killed run. The system releases this one.
    """
    try:
        LOCK.parent.mkdir(exist_ok=True)
        (lock := FileLock(LOCK, timeout=0)).acquire()
        for folder in ("data", "results", "figures", ".recipes"):
            for scratch in Path(folder, plan.settings.scale).rglob(".*.partial"):
                scratch.unlink(missing_ok=True)
        for study in plan.studies:
            _make_unused_folders(plan, study)
        plan.save()
        settle(plan)
    except Timeout:
        raise InputError("Another run is at work in this folder. Wait for it to end.") from None
    except OSError as error:
        raise InputError(f"{error.filename or 'A file'} could not be written: {error.strerror}.") from None
    return lock


def _make_unused_folders(plan: Plan, study: str) -> None:
    """dvc.yaml expects these of every study, even of one with no samples or no figures."""
    for kind in ("data", "figures"):
        if not any(file.startswith(f"{kind}/") for file in plan.outputs(study)):
            Path(kind, plan.settings.scale, study).mkdir(parents=True, exist_ok=True)


def report_failure(plan: Plan, began: float) -> str:
    """Write the report from the studies that are up to date, with the logs of the jobs that failed since `began`."""
    from hedgerow.pipeline.report_job import page  # It imports pandas, which a run with nothing to do does not need.

    hashes = Hashes()
    unfinished: dict[str, dict[str, str]] = {}
    for study, jobs in plan.studies.items():
        if waiting := [recipe for recipe in jobs.values() if not is_current(recipe, hashes)]:
            logs = [Path(plan.log(recipe)) for recipe in waiting]
            unfinished[study] = {str(log): _tail(log) for log in logs if log.exists() and log.stat().st_mtime >= began}
    try:
        write_text(Path(plan.report.outputs[0]), page(plan.report, unfinished))
    except (OSError, InputError, ValueError, KeyError) as error:
        return f"hedgerow: no report could be written: {error}"
    return f"hedgerow: {plan.report.outputs[0]} shows what failed, and the results of the other studies."


def _tail(log: Path) -> str:
    return "\n".join(log.read_text(encoding="utf-8", errors="replace").splitlines()[-LOG_LINES:])
