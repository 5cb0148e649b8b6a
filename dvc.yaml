# Snakemake owns the DAG, and DVC versions what it makes: one stage for each study in params.yaml.
# `persist` stops DVC from deleting outputs before a run, so that Snakemake redoes only the jobs that changed.
vars:
  - kept: full  # the scale that is versioned
stages:
  study:
    foreach: ${studies}
    do:
      cmd: snakemake ${key} --cores all --config scale=${kept}
      deps:
        - Snakefile
        - workflow
        - data/inputs
        - src/hedgerow
      params:
        - seed
        - figure_formats
        - studies.${key}
      outs:
        - data/${kept}/${key}:
            persist: true
        - results/${kept}/${key}/raw:
            persist: true
            cache: false
        - results/${kept}/${key}/provenance:
            persist: true
            cache: false
        - results/${kept}/${key}/claims.csv:
            persist: true
            cache: false
      plots:
        - figures/${kept}/${key}:
            persist: true
            cache: false
            template: scatter  # DVC also charts the numbers beside each picture.
            x: x
            y: y
  report:
    cmd: snakemake --cores all --config scale=${kept}
    deps:
      - figures/${kept}  # which stands for all the studies
      - data/published
      - docs/studies
      - src/hedgerow
    params:
      - seed
      - studies
    outs:
      - results/${kept}/report.html:
          persist: true
    plots:
      - results/${kept}/ledger.csv:
          persist: true
          cache: false
          template: confusion
          title: Claims by study and verdict
          x: verdict
          y: study
    metrics:
      - results/${kept}/metrics.json:
          persist: true
          cache: false
