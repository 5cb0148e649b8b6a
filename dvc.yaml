# Snakemake owns the DAG, and DVC versions what it makes: one stage for each study in params.yaml.
# `persist` stops DVC from deleting outputs before a run, so that Snakemake redoes only the jobs that changed.
stages:
  study:
    foreach: ${studies}
    do:
      cmd: snakemake ${key} --cores all
      deps:
        - Snakefile
        - workflow
        - data/inputs
        - src/hedgerow
      params:
        - scale
        - seed
        - figure_formats
        - studies.${key}
      outs:
        - data/${scale}/${key}:
            persist: true
        - results/${scale}/${key}/raw:
            persist: true
        - results/${scale}/${key}/provenance:
            persist: true
            cache: false
      plots:
        - results/${scale}/${key}/claims.csv:
            persist: true
            cache: false
        - figures/${scale}/${key}:
            persist: true
            cache: false
  report:
    cmd: snakemake --cores all
    deps:
      - figures/${scale}  # which stands for all the studies
      - data/published
      - docs/studies
      - src/hedgerow
    params:
      - scale
      - seed
      - studies
    outs:
      - results/${scale}/report.html:
          persist: true
      - results/${scale}/ledger.csv:
          persist: true
          cache: false
    metrics:
      - results/${scale}/metrics.json:
          persist: true
          cache: false
