"""For each study: rules for its tables and claims, its figures and its metrics, and a target named after it."""

for study, recipes in plan.studies.items():
    for recipe in (recipes["tables"], recipes["figures"], plan.metrics[study]):
        stage = recipe.stage

        rule:
            name:
                f"{stage}_{study}"
            input:
                recipe.path,
                list(recipe.inputs.values()),
            output:
                recipe.outputs,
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
