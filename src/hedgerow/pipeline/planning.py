"""From params.yaml and the studies' plans to the recipes that the Snakemake rules run."""

import hashlib
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from hedgerow.errors import InputError
from hedgerow.pipeline.jobs import Job
from hedgerow.pipeline.recipes import Recipe
from hedgerow.pipeline.settings import Settings
from hedgerow.provenance.fingerprint import Fingerprints

RUNNER = "hedgerow.pipeline.runner"


class Plan:
    """Every job at one scale."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._fingerprints = Fingerprints()
        self.studies = {study: self._study(study, own) for study, own in settings.studies.items()}
        inputs = {f"claims/{study}": f"results/{settings.scale}/{study}/claims.csv" for study in self.studies}
        inputs |= {f"published/{study}": f"data/published/{study}.csv" for study in self.studies}
        job = Job("ledger", "ledger", "hedgerow.pipeline.ledger_job:ledger", {"scale": settings.scale})
        self.ledger = self._recipe("", job, job.function, inputs, [f"results/{settings.scale}/ledger.csv"])

    def save(self) -> None:
        for recipe in [self.ledger, *(recipe for jobs in self.studies.values() for recipe in jobs.values())]:
            recipe.save()

    def inputs(self, study: str, job: str) -> list[str]:
        """What a rule takes: the recipe first, then the files that the job reads."""
        recipe = self.studies[study][job]
        return [recipe.path, *recipe.inputs.values()]

    def exhibits(self, study: str) -> list[str]:
        return [*self.studies[study]["tables"].outputs, *self.studies[study]["figures"].outputs]

    def _study(self, study: str, settings: Mapping[str, Any]) -> dict[str, Recipe]:
        package = f"hedgerow.studies.{study}"
        recipes: dict[str, Recipe] = {}
        for job in import_module(f"{package}.plan").plan(settings):
            if job.name in recipes:
                raise InputError(f"params.yaml: the settings of {study} give two jobs named {job.name!r}.")
            for file in job.files:
                if not Path(file).is_file():
                    raise InputError(f"params.yaml: the settings of {study} name the file {file}, which is not there.")
            inputs = {name: recipes[name].outputs[0] for name in job.needs} | {file: file for file in job.files}
            recipes[job.name] = self._recipe(study, job, f"{package}.{job.function}", inputs, self._outputs(study, job))
        return recipes

    def _outputs(self, study: str, job: Job) -> list[str]:
        place = f"{self.settings.scale}/{study}"
        if job.stage == "tables":
            return [f"results/{place}/{name}.csv" for name in job.exhibits]
        if job.stage == "figures":
            return [f"figures/{place}/{name}.{kind}" for name in job.exhibits for kind in self.settings.figure_formats]
        if job.stage in ("data", "train"):
            return [f"data/{place}/{job.stage}-{job.name}{job.suffix}"]
        return [f"results/{place}/raw/{job.stage}-{job.name}.parquet"]

    def _recipe(self, study: str, job: Job, function: str, inputs: dict[str, str], outputs: list[str]) -> Recipe:
        # A job's stream depends on its name alone, so results do not depend on order or on the number of cores.
        seed = int.from_bytes(hashlib.sha256(f"{self.settings.seed}/{study}/{job.name}".encode()).digest()[:6], "big")
        code = self._fingerprints.closure(function.split(":")[0], RUNNER)
        return Recipe(
            self.settings.scale, study, job.stage, job.name, function, job.parameters, seed, code, inputs, outputs
        )
