"""From params.yaml and the studies' plans to the recipes that the Snakemake rules run."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from hedgerow.pipeline import homes
from hedgerow.pipeline.jobs import HELD_STAGES, Job
from hedgerow.pipeline.recipes import FIGURE_FILES, Recipe
from hedgerow.pipeline.settings import Settings
from hedgerow.provenance.fingerprint import Fingerprints
from hedgerow.provenance.hashes import file_hash

RUNNER = "hedgerow.pipeline.runner"
PACKAGE = Path(__file__).parent.parent
TEMPLATES = ("report/templates/page.html", "report/templates/results.html")
CACHE = Path(".recipes/fingerprints.json")


class Plan:
    """Every job at one scale. In `recipes`, each comes after the jobs that it needs."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._fingerprints = Fingerprints(cache=CACHE)
        self.studies = {study: self._study(study, own) for study, own in settings.studies.items()}
        inputs = {f"claims/{study}": f"results/{settings.scale}/{study}/claims.csv" for study in self.studies}
        paths = {f"published/{study}": f"data/published/{study}.csv" for study in self.studies}
        published = {name: path for name, path in paths.items() if Path(path).is_file()}
        job = Job("ledger", "ledger", "hedgerow.pipeline.ledger_job:ledger", {"scale": settings.scale})
        self.ledger = self._recipe("", job, job.function, inputs | published, [f"results/{settings.scale}/ledger.csv"])
        self.report = self._report(published)
        self.metrics = {study: self._metrics(study, inputs | published) for study in settings.headlines}
        jobs = [job for own in self.studies.values() for job in own.values()]
        self.recipes = [*jobs, *self.metrics.values(), self.ledger, self.report]

    @property
    def makers(self) -> dict[str, dict[str, Any]]:
        """For each output, its job's recipe and the path of its record."""
        return {file: vars(job) | {"record": job.record} for job in self.recipes for file in job.outputs}

    def save(self) -> None:
        for recipe in self.recipes:
            recipe.save()
        self._fingerprints.save()

    def inputs(self, study: str, job: str) -> list[str]:
        """What a rule takes: the recipe first, then the files that the job reads."""
        recipe = self.studies[study][job]
        return [recipe.path, *recipe.inputs.values()]

    def outputs(self, study: str) -> list[str]:
        return [file for recipe in self.recipes if recipe.study == study for file in recipe.outputs]

    def log(self, recipe: Recipe) -> str:
        name = recipe.name if recipe.name == recipe.stage else f"{recipe.stage}-{recipe.name}"
        return str(Path("logs", recipe.scale, recipe.study, f"{name}.log"))

    def _metrics(self, study: str, files: dict[str, str]) -> Recipe:
        job = Job(
            "metrics", "metrics", "hedgerow.pipeline.metrics_job:metrics", {"headline": self.settings.headlines[study]}
        )
        inputs = {name: file for name, file in files.items() if name.endswith(f"/{study}")}
        return self._recipe(study, job, job.function, inputs, [f"results/{self.settings.scale}/metrics/{study}.json"])

    def _report(self, published: dict[str, str]) -> Recipe:
        inputs = {"ledger": self.ledger.outputs[0], **published}
        for study, jobs in self.studies.items():
            inputs |= {file: file for file in [*jobs["tables"].outputs, *jobs["figures"].outputs]}
            if (notes := Path("docs/studies", f"{study}.md")).is_file():
                inputs[f"notes/{study}"] = notes.as_posix()
        names = {study: list(jobs) for study, jobs in self.studies.items()}
        job = Job("report", "report", "hedgerow.pipeline.report_job:report", {"jobs": names})
        outputs = [
            f"results/{self.settings.scale}/{name}" for name in ("report.html", "metrics.json", "metrics/all.json")
        ]
        recipe = self._recipe("", job, job.function, inputs, outputs)
        templates = {f"hedgerow/{name}": file_hash(PACKAGE / name)[:16] for name in TEMPLATES}
        return replace(recipe, code={**recipe.code, **templates})

    def _study(self, study: str, settings: Mapping[str, Any]) -> dict[str, Recipe]:
        package = homes.package(study)
        recipes: dict[str, Recipe] = {}
        for job in homes.planned_jobs(study, settings):
            inputs = {name: recipes[name].outputs[0] for name in job.needs} | {file: file for file in job.files}
            function = job.function if job.function.startswith("hedgerow.") else f"{package}.{job.function}"
            recipes[job.name] = self._recipe(study, job, function, inputs, self._outputs(study, job))
        return recipes

    def _outputs(self, study: str, job: Job) -> list[str]:
        place = f"{self.settings.scale}/{study}"
        if job.stage == "tables":
            return [f"results/{place}/{name}.csv" for name in job.exhibits]
        if job.stage == "figures":
            kinds = [*self.settings.figure_formats, "csv"]
            return [f"figures/{place}/{name}.{kind}" for name in job.exhibits for kind in kinds]
        if job.stage in HELD_STAGES:
            return [f"data/{place}/{job.stage}-{job.name}{job.suffix}"]
        return [f"results/{place}/raw/{job.stage}-{job.name}.parquet"]

    def _recipe(self, study: str, job: Job, function: str, inputs: dict[str, str], outputs: list[str]) -> Recipe:
        # A job's stream depends on its name alone, so results do not depend on order or on the number of cores.
        seed = int.from_bytes(hashlib.sha256(f"{self.settings.seed}/{study}/{job.name}".encode()).digest()[:6], "big")
        code = self._fingerprints.closure(function.split(":")[0], RUNNER, *[FIGURE_FILES] * (job.stage == "figures"))
        return Recipe(
            self.settings.scale, study, job.stage, job.name, function, job.parameters, seed, code, inputs, outputs
        )
