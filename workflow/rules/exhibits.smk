"""For each study: a rule for its tables and claims, one for its figures, and a target named after it."""

for study, recipes in plan.studies.items():
    for stage in ("tables", "figures"):

        rule:
            name:
                f"{stage}_{study}"
            input:
                plan.inputs(study, stage),
            output:
                recipes[stage].outputs,
            log:
                f"logs/{SCALE}/{study}/{stage}.log",
            benchmark:
                f"logs/{SCALE}/{study}/{stage}.tsv"
            threads: 1
            resources:
                mem_mb=1000,
                runtime=10,
            message:
                f"{stage}: {study}"
            shell:
                RUN

    rule:
        name:
            study
        input:
            plan.outputs(study),
