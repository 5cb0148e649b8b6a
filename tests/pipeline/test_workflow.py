"""Snakemake and DVC on a scratch copy of the project, with two toy studies added the way a real one is."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from hedgerow.provenance.hashes import file_hash

TOY = {
    "__init__.py": "",
    "schema.yaml": 'level: {$ref: "#/$defs/positive"}',
    "plan.py": """
from hedgerow.pipeline.jobs import Job, with_exhibits
def plan(settings):
    jobs = [Job("data", "draws", "data:draws"), Job("solve", "stock", "experiments:stock", settings, ["draws"])]
    return with_exhibits(jobs, [], ["1"])
""",
    "data.py": """
import pandas as pd
def draws(run):
    return pd.DataFrame({"demand": run.rng("demand").normal(size=5)})
""",
    "experiments.py": """
import pandas as pd
import hedgerow as hr
def stock(run):
    mean = hr.read_table(run.results("draws")).numbers(["demand"]).mean()
    solve = {"solver": "none", "status": "optimal", "gap": 0, "seconds": 1}
    return pd.DataFrame([{"level": run["level"], "mean": mean, **solve}])
""",
    "tables.py": """
from hedgerow.provenance.ledger import Claim, claims_table
def tables(run):
    yield "claims", claims_table([Claim("level", run.results("stock")["level"][0])])
""",
    "figures.py": """
from hedgerow.report.style import panels
def figures(run):
    yield "fig-1", panels("Title", [("x", "y")])[0]
""",
}
PARAMS = (
    "format: 1\nscale: quick\nseed: 1\nfigure_formats: [png, pdf]\nstudies:\n  one: {level: 1}\n  two: {level: 2}\n"
)


class Project:
    def __init__(self, root, folder):
        self.folder = folder
        for name in ("src/hedgerow", "workflow"):
            shutil.copytree(root / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
        for name in ("Snakefile", "dvc.yaml", ".gitignore", ".dvcignore"):
            shutil.copy(root / name, folder)
        self.write("params.yaml", PARAMS)
        for study in ("one", "two"):
            for name, text in TOY.items():
                self.write(f"src/hedgerow/studies/{study}/{name}", text)
            header = "claim,where,quantity,published,rule,target,tolerance,note"
            self.write(f"data/published/{study}.csv", f"{header}\nlevel,here,A level,1,near,1,0.1,\n")

    def write(self, name, text):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(text)

    def edit(self, name, old, new):
        text = (self.folder / name).read_text()
        assert old in text
        self.write(name, text.replace(old, new))

    def call(self, *command, check=True):
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        variables = {**os.environ, "PYTHONPATH": str(self.folder / "src"), "PATH": path, "DVC_NO_ANALYTICS": "1"}
        done = subprocess.run(command, cwd=self.folder, env=variables, capture_output=True, text=True, check=False)
        assert (done.returncode == 0) == check, done.stdout + done.stderr
        return done.stdout + done.stderr

    def jobs(self, *arguments):
        output = self.call("snakemake", "--cores", "2", *arguments)
        return set(re.findall(r"^Job \d+: (.*)$", output, flags=re.MULTILINE))


@pytest.fixture
def project(root, tmp_path):
    return Project(root, tmp_path)


def test_only_what_changed_reruns(project):
    assert len(project.jobs()) == 9
    results = project.folder / "results/quick"
    assert pd.read_csv(results / "ledger.csv")["verdict"].tolist() == ["reproduced", "differs"]
    record = json.loads((results / "two/provenance/stock.json").read_text())
    assert (record["rule"], record["parameters"], record["solves"][0]["status"]) == ("solve", {"level": 2}, "optimal")
    files = {**record["inputs"], **record["outputs"]}
    assert len(files) == 2
    assert all(file_hash(project.folder / name) == digest for name, digest in files.items())

    project.edit("src/hedgerow/tables/read.py", "The one reader", "A reworded reader")
    project.edit("src/hedgerow/methods/robust.py", "default=False", "default=True")
    assert project.jobs() == set()

    project.edit("src/hedgerow/report/style.py", "dpi=100", "dpi=90")
    assert project.jobs() == {"figures: one", "figures: two"}

    project.edit("params.yaml", "level: 2", "level: 1.05")
    assert project.jobs() == {"solve: two stock", "tables: two", "figures: two", "ledger: judging the claims"}
    assert set(pd.read_csv(results / "ledger.csv")["verdict"]) == {"reproduced"}

    project.edit("src/hedgerow/tables/numbers.py", "[eE]", "[eEdD]")
    planned = project.jobs("--dry-run")
    assert {"solve: one stock", "solve: two stock"} <= planned
    assert "data: one draws" not in planned


def test_a_misspelt_key_stops_snakemake_with_one_message(project):
    project.edit("params.yaml", "level: 2", "levle: 2")
    output = project.call("snakemake", "--cores", "2", check=False)
    assert "unknown key 'studies.two.levle'. Did you mean 'level'?" in output
    assert "Traceback" not in output


def test_dvc_runs_the_studies_and_agrees_with_snakemake(project):
    project.edit("params.yaml", "  two: {level: 2}\n", "")
    project.call("git", "init", "--quiet")
    project.call("dvc", "init", "--quiet")
    project.call("dvc", "repro")
    assert "up to date" in project.call("dvc", "status")
    assert project.jobs() == {"ledger: judging the claims"}
