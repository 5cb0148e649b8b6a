# Snakemake owns the DAG, and DVC versions what it makes: one stage for each study in params.yaml.
# `persist` stops DVC from deleting outputs before a run, so that Snakemake redoes only the jobs that changed.
stages:
  study:
    foreach: ${studies}
    do:
      cmd: snakemake ${key} --cores all --config scale=${scale}
      deps:
        - Snakefile
        - workflow
        - studies
        - data/inputs
        - data/published
        - src/hedgerow
      params:
        - seed
        - figure_formats
        - studies.${key}
      outs:
        - data/${scale}/${key}:
            persist: true
        - results/${scale}/${key}:
            persist: true
            cache: false
      metrics:
        - results/${scale}/metrics/${key}.json:  # DVC caches it, so an experiment keeps it though git ignores it.
            persist: true
      plots:
        - figures/${scale}/${key}:
            persist: true
            cache: false
            template: scatter  # DVC also charts the numbers beside each picture.
            x: x
            y: y
  report:
    cmd: snakemake --cores all --config scale=${scale}
    deps:
      - figures/${scale}  # which stands for all the studies
      - studies
      - data/published
      - docs/studies
      - src/hedgerow
    params:
      - seed
      - studies
    outs:
      - results/${scale}/metrics.json:
          persist: true
          cache: false
    plots:
      - results/${scale}/ledger.csv:
          persist: true
          cache: false
          template: confusion
          title: Claims by study and verdict
          x: verdict
          y: study
    metrics:
      - results/${scale}/metrics/all.json:
          persist: true
