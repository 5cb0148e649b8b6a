"""A killed run, a failed write and a failed study lose nothing, and leave nothing that is wrongly trusted."""

import subprocess
import sys
import time

import psutil
import pytest

RAW = "results/quick/two/raw/solve-stock.parquet"
AFTER_RAW = {
    "solve: two stock",
    "tables: two",
    "figures: two",
    "metrics: two",
    "ledger: judging the claims",
    "report: writing the page",
}


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_killed_run_leaves_no_process_and_resumes_with_no_unlocking(project):
    (project.folder / RAW).unlink()
    variables = {**project.variables, "TOY_FAULT": "hang"}
    run = psutil.Popen(["snakemake", "--cores", "2"], cwd=project.folder, env=variables, stderr=subprocess.DEVNULL)
    try:
        while not (project.folder / "hanging").exists():
            assert run.poll() is None
            time.sleep(0.1)
        assert "Another run is at work" in project.call("snakemake", "--cores", "2", check=False)
    finally:
        started = run.children(recursive=True)
        run.kill()
        run.wait()
    if sys.platform == "linux":
        assert int((project.folder / "hanging").read_text()) in [process.pid for process in started]
        for _ in range(600):
            if not (started := [process for process in started if is_alive(process)]):
                break
            time.sleep(0.1)
        assert started == []
    for process in started:
        process.kill()
    project.write(scratch := "results/quick/two/raw/.solve-stock.parquet.1.partial", "PAR1")
    assert project.jobs() == AFTER_RAW
    assert not (project.folder / scratch).exists()
    assert project.audit("results/quick")["ok"]


def test_a_cut_short_output_or_a_lost_record_is_not_trusted_however_new(project):
    assert project.jobs("--dry-run") == set()
    (project.folder / RAW).write_bytes((project.folder / RAW).read_bytes()[:100])
    (project.folder / "results/quick/one/provenance/figures.json").unlink()
    assert project.jobs("--dry-run") == AFTER_RAW | {"figures: one"}


def test_a_failed_write_leaves_no_output(project):
    project.variables["TOY_FAULT"] = "full disk"
    output = project.call("snakemake", "two", "--cores", "2", "--forcerun", RAW, check=False)
    assert "could not be read or written" in output
    assert not list((project.folder / RAW).parent.glob("*"))
    assert project.jobs("--dry-run") == AFTER_RAW


def test_one_studys_failure_leaves_the_others_and_is_in_the_report(project):
    (project.folder / RAW).unlink()
    (figure := project.folder / "figures/quick/one/fig-1.png").unlink()
    project.variables["TOY_FAULT"] = "raise"
    assert "report.html shows what failed" in project.call("snakemake", "--cores", "1", check=False)
    assert figure.exists()
    page = (project.folder / "results/quick/report.html").read_text()
    assert "ValueError: the &lt;reactor&gt; overflowed" in page
    assert ('alt="Figure 1 of one"' in page, 'alt="Figure 1 of two"' in page) == (True, False)
    assert project.jobs("--dry-run") == AFTER_RAW


def test_a_job_that_meets_the_guard_fails_and_says_so(project):
    (project.folder / RAW).unlink()
    project.variables |= {"TOY_FAULT": "hang", "HEDGEROW_GUARD_SECONDS": "5"}
    assert "given up after 5 s" in project.call("snakemake", RAW, "--cores", "1", check=False)
    assert not (project.folder / RAW).exists()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the fork server")
def test_a_forked_job_that_crashes_says_how(project):
    (project.folder / RAW).unlink()
    project.variables["TOY_FAULT"] = "crash"
    assert "the job was ended by SIGABRT" in project.call("snakemake", RAW, "--cores", "1", check=False)


def test_a_job_runs_by_itself_when_its_server_is_gone(project):
    before = (project.folder / RAW).read_bytes()
    (project.folder / RAW).unlink()
    project.variables["HEDGEROW_FORK_SERVER"] = "no-such-socket"
    project.call(sys.executable, "-m", "hedgerow.pipeline.launch", ".recipes/quick/two/stock.json")
    assert (project.folder / RAW).read_bytes() == before
