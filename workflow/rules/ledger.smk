rule ledger:
    input:
        plan.ledger.path,
        list(plan.ledger.inputs.values()),
    output:
        plan.ledger.outputs,
    log:
        f"logs/{SCALE}/ledger.log",
    benchmark:
        f"logs/{SCALE}/ledger.tsv"
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    message:
        "ledger: judging the claims"
    shell:
        RUN
