"""The whole pipeline: `snakemake --cores all`. For one study, name it; for the full scale, add `--config scale=full`."""

import sys
import time

from hedgerow.errors import InputError
from hedgerow.pipeline import fork_server
from hedgerow.pipeline.jobs import EXPERIMENT_STAGES, HELD_STAGES
from hedgerow.pipeline.lifecycle import begin, report_failure
from hedgerow.pipeline.planning import Plan
from hedgerow.pipeline.settings import load_settings

try:
    plan = Plan(load_settings(overrides=config))
    # On a cluster each job reads this file again, and must leave the recipes alone.
    lock = begin(plan) if workflow.is_main_process else None
except InputError as error:
    sys.exit(f"hedgerow: {error}")

BEGAN = time.time()
SCALE = plan.settings.scale
PYTHON = sys.executable
# The first input of every rule is its recipe. The line must suit both a POSIX shell and cmd.exe.
RUN = "{PYTHON:q} -m hedgerow.pipeline.launch {input[0]:q} > {log:q} 2>&1"


rule all:
    input:
        [recipe.outputs for recipe in plan.recipes],


onstart:
    if workflow.local_exec:
        fork_server.start()
        # Under this limit, each job that ends adds a timer that searches the waiting jobs again every second.
        workflow.scheduler.job_rate_limiter = None


onerror:
    print(report_failure(plan, BEGAN), file=sys.stderr)


include: "workflow/rules/experiments.smk"
include: "workflow/rules/exhibits.smk"
include: "workflow/rules/summaries.smk"
