"""The rules data, train, solve, validate, calibrate and summarise. Each serves every study, and each job makes one file."""

KINDS = [(stage, stage, "parquet") for stage in EXPERIMENT_STAGES] + [("train_network", "train", "safetensors")]

for kind, stage, suffix in KINDS:
    folder = f"data/{SCALE}/{{study}}" if stage in HELD_STAGES else f"results/{SCALE}/{{study}}/raw"

    rule:
        name:
            kind
        input:
            lambda wildcards: plan.inputs(wildcards.study, wildcards.job),
        output:
            f"{folder}/{stage}-{{job}}.{suffix}",
        log:
            f"logs/{SCALE}/{{study}}/{stage}-{{job}}.log",
        benchmark:
            f"logs/{SCALE}/{{study}}/{stage}-{{job}}.tsv"
        wildcard_constraints:
            study=r"\w+",
        threads: 1
        resources:
            mem_mb=2000,
            runtime=60,
        message:
            stage + ": {wildcards.study} {wildcards.job}"
        shell:
            RUN
