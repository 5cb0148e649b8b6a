# `mkdocs build` writes the manual into site/, and fails on any warning or broken link. `mkdocs serve` shows it as you edit.
site_name: Hedgerow
site_description: Optimisation under uncertainty for Pyomo models, with a certified reliability
strict: true
hooks: [docs/hooks.py]
exclude_docs: |
  *.py
  *.toml
  __pycache__/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 3
extra_css: [style.css, pygments.css]
# With plain file names, the site also opens from a folder.
use_directory_urls: false
plugins: [search]
markdown_extensions:
  - codehilite: {guess_lang: false}
  - toc: {permalink: true}

nav:
  - Home: index.md
  - Tutorials:
      - A chance constraint: tutorial.md
      - Two stages (a notebook): tutorials/two-stages.ipynb
      - A year of stages: methods/horizons.md
      - A daily decision: each-day.md
      - A learnt constraint: tutorials/learnt.md
  - How-to guides:
      - Which method?: choosing.md
      - Describe a problem: problems.md
      - Read data files: tables.md
      - Read SMPS files: smps.md
      - Explain a decision, or an infeasible model: explain.md
      - Choose a solver: solvers.md
      - Large problems, deadlines and workers: scale.md
      - Reconcile plant data: rectification.md
      - Add a method or a set: extending.md
      - Write a study of your own: own-study.md
      - Coming from another tool:
          - RSOME: from/rsome.md
          - PyROS: from/pyros.md
          - mpi-sppy: from/mpi-sppy.md
          - SDDP.jl: from/sddp-jl.md
      - Reproduce published results:
          - The pipeline: pipeline.md
          - The ledger of verdicts: ledger.md
          - Figures and their numbers: figures.md
          - Audit a figure: audit.md
          - Use a thesis' trained network: trained.md
          - Run on a cluster: cluster.md
  - Explanation:
      - Certificates and out-of-sample tests: certificates.md
      - Robust optimisation: methods/sets.md
      - Chance constraints and distributionally robust optimisation: methods/samples.md
      - Two-stage stochastic programming: methods/recourse.md
      - Decision rules: methods/rules.md
      - Decision-dependent uncertainty: methods/dependent.md
      - Nonlinear design: methods/nonlinear.md
      - Gaussian processes: methods/curves.md
      - Simulators and networks: methods/networks.md
      - Control: methods/control.md
      - How Hedgerow is built: design.md
  - Reference:
      - Python: api.md
      - Command line: command-line.md
      - Which features combine: features.md
      - Glossary: glossary.md
      - Measurements: measurements.md
      - Studies:
          - studies/README.md
          - studies/binary_rules.md
          - studies/comparison.md
          - studies/correlated_sets.md
          - studies/ddus.md
          - studies/endogenous_rules.md
          - studies/gp_drilling.md
          - studies/gp_planning.md
          - studies/hybrid_rules.md
          - studies/joint_chance.md
          - studies/kernel_dro.md
          - studies/lstm_control.md
          - studies/mdn_surrogate.md
          - studies/nonlinear_robust.md
          - studies/piecewise_rules.md
          - studies/quantile_network.md
          - studies/rectification.md
          - studies/rule_gaps.md
          - studies/sagd_planning.md
          - studies/sagd_water.md
          - studies/sample_trimming.md
          - studies/sinkhorn_dro.md
