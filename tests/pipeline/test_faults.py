"""A killed run, a failed write and a failed study lose nothing, and leave nothing that is wrongly trusted."""

import os
import signal
import subprocess
import time

RAW = "results/quick/two/raw/solve-stock.parquet"
AFTER_RAW = {
    "solve: two stock",
    "tables: two",
    "figures: two",
    "ledger: judging the claims",
    "report: writing the page",
}


def test_a_killed_run_resumes_with_no_unlocking(project):
    (project.folder / RAW).unlink()
    variables = {**project.variables, "TOY_FAULT": "hang"}
    run = subprocess.Popen(
        ["snakemake", "--cores", "2"],
        cwd=project.folder,
        env=variables,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    try:
        while not (project.folder / "hanging").exists():
            assert run.poll() is None
            time.sleep(0.1)
        assert "Another run is at work" in project.call("snakemake", "--cores", "2", check=False)
    finally:
        os.killpg(run.pid, signal.SIGKILL)
        run.wait()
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
