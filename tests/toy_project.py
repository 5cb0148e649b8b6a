"""A scratch copy of the project, with two toy studies: `one` is a user's own, and `two` comes with the package."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

TOY = {
    "__init__.py": "",
    "schema.yaml": 'level: {$ref: "#/$defs/positive"}',
    "plan.py": """
from hedgerow.pipeline.jobs import Job, with_exhibits
def plan(settings):
    jobs = [Job("data", "draws", "data:draws"), Job("solve", "stock", "experiments:stock", settings, ["draws"])]
    return with_exhibits(jobs, ["1"], ["1"])
""",
    "data.py": """
import pandas as pd
def draws(run):
    return pd.DataFrame({"demand": run.rng("demand").normal(size=5)})
""",
    "experiments.py": """
import os, pathlib, resource, time
import pandas as pd
import hedgerow as hr
def stock(run):
    fault = os.environ.get("TOY_FAULT") if run["level"] == 2 else None
    if fault == "raise":
        raise ValueError("the <reactor> overflowed")
    if fault == "full disk":
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
    if fault == "crash":
        os.abort()
    if fault == "hang":
        pathlib.Path("hanging").write_text(str(os.getpid()))
        time.sleep(300)
    mean = hr.read_table(run.results("draws")).numbers(["demand"]).mean()
    solve = {"solver": "none", "status": "optimal", "gap": 0, "seconds": time.time() % 1}
    return pd.DataFrame([{"level": run["level"], "mean": mean + (fault == "drift"), **solve}])
""",
    "tables.py": """
from hedgerow.provenance.ledger import Claim, claims_table
def tables(run):
    yield "table-1", run.results("stock")
    yield "claims", claims_table([Claim("level", run.results("stock")["level"][0])])
""",
    "figures.py": """
from hedgerow.report.style import panels
def figures(run):
    yield "fig-1", panels("Title", [("x", "y")])[0]
""",
}
PARAMS = """format: 1
scale: quick
seed: 1
figure_formats: [png]
studies:
  one: {level: 1}
  two: {level: 2, headline: [level]}
"""


class Project:
    def __init__(self, folder):
        self.folder = folder
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        self.variables = {**os.environ, "PYTHONPATH": str(folder / "src"), "PATH": path, "DVC_NO_ANALYTICS": "1"}
        self.variables["DVC_SITE_CACHE_DIR"] = str(folder.parent / "dvc-site")
        for role in ("AUTHOR", "COMMITTER"):
            self.variables |= {f"GIT_{role}_NAME": "Test", f"GIT_{role}_EMAIL": "test@example.org"}

    def create(self, root):
        folder = self.folder
        for name in ("src/hedgerow", "workflow", "profiles"):
            shutil.copytree(root / name, folder / name, ignore=shutil.ignore_patterns("studies"))
        self.write("src/hedgerow/studies/__init__.py", "")
        for name in ("Snakefile", "dvc.yaml", ".gitignore", ".dvcignore", ".dvc/config", ".dvc/.gitignore"):
            self.write(name, (root / name).read_text())
        self.edit(".gitignore", "/results/quick/\n/figures/quick/\n", "")
        self.write("params.yaml", PARAMS)
        self.write("data/inputs/notes.csv", "none\n")
        for study, home in (("one", "studies"), ("two", "src/hedgerow/studies")):
            for name, text in TOY.items():
                self.write(f"{home}/{study}/{name}", text)
            header = "claim,where,quantity,published,rule,target,tolerance,note"
            self.write(f"data/published/{study}.csv", f"{header}\nlevel,here,A level,1,near,1,0.1,\n")
            self.write(f"docs/studies/{study}.md", f"# {study}\n\n## Errata\n\n- Eq. 1 lacks a [sign](a.md) <b>.\n")
        return self

    def write(self, name, text):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(text)

    def edit(self, name, old, new):
        text = (self.folder / name).read_text()
        assert old in text
        self.write(name, text.replace(old, new))

    def call(self, *command, check=True):
        done = subprocess.run(command, cwd=self.folder, env=self.variables, capture_output=True, text=True, check=False)
        assert (done.returncode == 0) == check, done.stdout + done.stderr
        return done.stdout + done.stderr

    def jobs(self, *arguments):
        output = self.call("snakemake", "--cores", "2", *arguments)
        return set(re.findall(r"^Job \d+: (.*)$", output, flags=re.MULTILINE))

    def audit(self, *arguments, check=True):
        return json.loads(self.call("hedgerow", "audit", "--json", *arguments, check=check).splitlines()[0])

    def commit(self):
        self.call("git", "add", "--all")
        self.call("git", "commit", "--quiet", "-m", "A run")

    def clone(self, folder):
        self.call("git", "clone", "--quiet", ".", str(folder))
        return Project(folder)
