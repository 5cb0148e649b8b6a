"""The rules that join the studies: the ledger, and then the report."""

for recipe, doing in [(plan.ledger, "judging the claims"), (plan.report, "writing the page")]:

    rule:
        name:
            recipe.name
        input:
            recipe.path,
            list(recipe.inputs.values()),
        output:
            recipe.outputs,
        log:
            plan.log(recipe),
        benchmark:
            f"logs/{SCALE}/{recipe.name}.tsv"
        threads: 1
        resources:
            mem_mb=1000,
            runtime=5,
        message:
            f"{recipe.name}: {doing}"
        shell:
            RUN
