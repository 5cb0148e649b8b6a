# Every setting of the pipeline. Within a study, `quick` and `full` are laid over the settings above them.
# A grid is [first, last, count]. workflow/params.schema.yaml and each study's schema.yaml check this file.
format: 1
scale: full  # what DVC runs and keeps
snakemake_scale: quick  # what Snakemake runs unless it is given --config scale=...
seed: 1
figure_formats: [png]  # add pdf for print

studies:
  joint_chance:
    samples: 100000
    replicates: 6  # of each calibration, for its error
    product_mix:
      reliability: 0.8
      sizes: [0, 2, 81]
      quoted_sizes: [2.5, 0.569]
      bracket: [0, 5]
    blending:
      reliability: 0.5
      sizes: [0, 1, 101]
      widths: [0.01, 0.5, 1, 2.5]
      weights: [[1, 1], [0.2, 0.2], [1, 5], [0.2, 1], [1, 0.2], [5, 1]]
      width_steps: 12
      weight_steps: 30
    norm:
      variables: 10
      rows: 10
      width: 1
      risks: [0.05, 0.2, 0.5]
      sizes: [1, 4, 31]
    transport:
      suppliers: 40
      customers: 100
      capacity: 2550
      demand_mean: 1000
      demand_variance: 10
      cost_range: [1, 10]  # stand-in
      risks: [0.05, 0.1, 0.15, 0.5]
      width_steps: 10
      confidence: 0.9
    quick:
      samples: 20000
      replicates: 1
      product_mix: {sizes: [0, 2, 11]}
      blending: {sizes: [0, 1, 21], width_steps: 8, weight_steps: 10}
      norm: {sizes: [1, 4, 5]}
      transport: {suppliers: 8, customers: 20, width_steps: 3}

  correlated_sets:
    samples: 100000
    replicates: 6  # of each calibration, for its error
    reliability: 0.9
    illustration:
      covariance: [[34, -1.5], [-1.5, 0.5]]
      reach: [3, 0.25]
      size: 1
      bounded_size: 0.54
      points: 1000
    one_row:
      variances: [34, 0.5]
      true_covariance: -4
      modelled_covariances: [0, -1.5, -3.2, -4]
      reach: [7, 1]
      sizes: [0, 3.5, 141]
    production:
      deviation: 0.25  # stand-in: as a share of the cost, so that the bounds lie two deviations out
      persistence: 0.7  # stand-in: the correlation between neighbouring periods
      reach: 0.5
      sizes: [0, 6, 121]
    many_rows:
      variances: [4, 25, 16, 9]
      correlations:
        within: [[1, 0.5, 0, 0], [0.5, 1, 0, 0], [0, 0, 1, 0.5], [0, 0, 0.5, 1]]
        across: [[1, 0, 0.5, -0.5], [0, 1, -0.5, 0.5], [0.5, -0.5, 1, 0], [-0.5, 0.5, 0, 1]]
        paired: [[1, 0, 0.5, 0], [0, 1, 0, 0.5], [0.5, 0, 1, 0], [0, 0.5, 0, 1]]
      demand_correlation: 0.5  # stand-in
      sizes: [0, 3, 61]
    quick:
      samples: 20000
      replicates: 1
      one_row: {sizes: [0, 2, 21]}
      production: {sizes: [0, 6, 25]}
      many_rows: {sizes: [0, 3, 11]}

  gp_planning:
    data:
      points: 50
      noise_levels: [0.01, 0.03, 0.05, 0.08]
      standard_seeds: 30
      warped_seeds: 5
    most_production: 3  # stand-in: the data and the plans both lie between 0 and this
    costs: [0.1, 0.05, 0.01, 0.02, 0.1, 0.15, 0.04, 0.03, 0.1, 0.11, 0.25, 0.1]
    warp_terms: 2
    confidences: [0.001, 0.999, 30]
    standard_periods: 3
    periods: [1, 2, 3, 6]
    samples: 1000000
    tolerance: 0.01
    starts: 10
    agree: 2
    illustrated_noise: 0.03
    tuning:
      seeds: 3
      targets: [0.55, 0.7, 0.8, 0.9, 0.99, 0.999]
      samples: 100000
      precision: 0.01
    quick:
      data: {noise_levels: [0.01, 0.08], standard_seeds: 3, warped_seeds: 1}
      confidences: [0.001, 0.999, 7]
      periods: [1, 3]
      samples: 100000
      tuning: {seeds: 1, targets: [0.7, 0.99], samples: 30000}

  gp_drilling:
    wear:
      measurements: null  # a file with the columns pressure and degradation_rate; null takes the stand-in below
      points: 10
      pressures: [150, 1420]
      rate_at_1000: 0.0825
      exponent: 1.98
      scatter: 0.23
      draws: 4  # of the stand-in; those after the first give the claims' errors
    warp_terms: 2
    geologies:  # the depths at which sandstone and shale change places
      two: [800]
      six: [300, 700, 1000, 1500, 1700]  # stand-in
    depth: 2200
    confidences: [0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.92, 0.95, 0.97, 0.99, 0.995, 0.999, 0.9999]
    depths: [1000, 4000, 16]
    depth_confidences: [0.5, 0.75, 0.99]
    tolerance: 0.01
    starts: 4
    agree: 2
    discrete:
      depth: 3200
      intervals: [4, 8, 16]
    quick:
      wear: {draws: 1}
      confidences: [0.5, 0.95]
      depths: [1500, 3000, 2]
      depth_confidences: [0.5, 0.9]
      discrete: {intervals: [4]}

  kernel_dro:
    checks: 10000  # draws that measure each decision's reliability
    layout: 0  # seeds the checks, the tuning and the support points, which all methods share
    layouts: 10  # sets of support points, among which the replicates are divided
    kernels: [gaussian, laplacian, quadratic]
    blending:
      replicates: 300
      tuning_replicates: 100
      halvings: 6  # of the range of radii, in the tuning
      points: 10
      rows: [10, 20, 30, 40]
      radii:  # Table 4.2, by the number of samples
        gaussian/indicator: {"10": 0.063, "20": 0.04, "30": 0.03, "40": 0.0147}
        gaussian/cvar: {"10": 0.03, "20": 0.0115, "30": 0.0036, "40": 0.0001}
        laplacian/indicator: {"10": 0.1, "20": 0.0744, "30": 0.06, "40": 0.0483}
        laplacian/cvar: {"10": 0.069, "20": 0.016, "30": 0.0077, "40": 0.0012}
        quadratic/indicator: {"10": 0.095, "20": 0.0476, "30": 0.035, "40": 0.02}
        quadratic/cvar: {"10": 0.061, "20": 0.012, "30": 0.0048, "40": 0.0009}
        wasserstein: {"10": 0.061, "20": 0.0185, "30": 0.0085, "40": 0.003}
        bonferroni: {"10": 0.021, "20": 0.007, "30": 0.003, "40": 0.0006}
    curves:
      replicates: 40
      many_rows: [20, 40, 60, 80]
      few_radii: [0.005, 0.01, 0.02]
      few_rows: [10, 20, 30]
      many_radii: [0.005, 0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08, 0.09, 0.1]
    reactor:
      replicates: 100
      saa_replicates: 300
      tuning_replicates: 20
      halvings: 3
      points: 25
      rows: [20, 30, 40, 50]
      radii:  # Table 4.8
        indicator: {"20": 1, "30": 1, "40": 0.1, "50": 0.001}
        cvar: {"20": 0.1, "30": 0.1, "40": 0.001, "50": 0.0001}
      folds: 5
      folded: 3  # datasets on which the k-fold tuning is tried
      candidates: [0.0001, 0.001, 0.01, 0.1, 1]
    alkylation:
      replicates: 100
      tuning_replicates: 100
      halvings: 4
      points: 20
      rows: [20, 30, 40, 50]
      support: [[1.0486, 1.1914], [0.1277, 0.1356], [0.0065, 0.0069], [124.5212, 141.4787], [2.91, 3.09]]
      orders: [0, 1, 1, 1, 1, 0]
    quick:
      kernels: [gaussian]
      layouts: 2
      blending: {replicates: 6, tuning_replicates: 4, halvings: 2, rows: [20]}
      curves: {replicates: 5, many_rows: [20, 40], few_radii: [0.01], few_rows: [20], many_radii: [0.01, 0.05]}
      reactor:
        {replicates: 2, saa_replicates: 2, tuning_replicates: 2, halvings: 1, points: 10, rows: [20], folds: 2, folded: 1, candidates: [0.01, 1]}
      alkylation: {replicates: 3, tuning_replicates: 2, halvings: 2, rows: [20]}

  sinkhorn_dro:
    checks: 10000
    layout: 0
    replicates: 100
    worst_cases:
      samples: 20
      outcomes: 500
      radii: [0.1, 0.0001]
      regularisations: [0.1, 0.001, 1.0e-8]
    network:  # the settings of Table 5.3, by the number of samples
      rows: [5, 10, 20, 30, 40]
      tuning_replicates: 40
      wasserstein: {"5": 0.04, "10": 0.022, "20": 0.011, "30": 0.0065, "40": 0.004}
      sinkhorn: {"5": 0.001, "10": 0.001, "20": 0.0001, "30": 0.0001, "40": 0.0001}
      regularisation: {"5": 0.059, "10": 0.02, "20": 0.014, "30": 0.0072, "40": 0.0012}
      points: {"5": 25, "10": 15, "20": 15, "30": 15, "40": 15}
    alkylation:
      rows: [10, 20, 30, 40]
      tuning_replicates: 100
      halvings: 3  # of the range of Sinkhorn's regularisation; Wasserstein's radius has one more
      printed_replicates: 1
      printed:  # Table 5.8: Sinkhorn's radius, regularisation and points, and Wasserstein's radius
        "10": [0.1, 0.0013, 20, 0.00027]
        "20": [0.01, 0.001, 15, 0.00015]
        "30": [0.01, 0.0007, 10, 0.00014]
        "40": [0.01, 0.00045, 10, 0.00006]
      regularisation: {"10": 0.6, "20": 0.3, "30": 0.2, "40": 0.15}  # the largest to try, in standard units
      points: 15
    quick:
      replicates: 5
      network: {rows: [10], tuning_replicates: 4}
      alkylation: {rows: [10], tuning_replicates: 2, halvings: 1, points: 5, printed: {"10": [0.1, 0.0013, 3, 0.00027]}}

  sample_trimming:
    data:
      rows: 10000
      outliers: 100
      outlier_box: [[0, 5], [0.1, 1.25]]  # stand-in: the true ranges, widened by a third each side
    centres: 50
    restarts: 10
    percents: [100, 50, 5]
    afresh: [100]  # percents at which every round restarts k-means, as in the source; the others take too many rounds
    radii: [0.0001, 0.001, 0.01]
    replicates: 15
    tables: 5  # among which the replicates are divided
    quick:
      tables: 1
      data: {rows: 1500, outliers: 15}
      percents: [50, 5]
      radii: [0.01]
      replicates: 2

  comparison:
    cases: [blending, reactor, network, alkylation]
    rows: [500, 1500, 5000]
    budget: 60  # seconds for one comparison
    checks: 200000
    quick:
      cases: [blending, alkylation]
      rows: [500]
      budget: 4
      checks: 20000

  mdn_surrogate:
    data: {grid: 236, column: 120000, glycol: 82826}
    members: 100
    seeds: 3  # the exhibits show the first, and the claims take all
    hidden: [50, 30]
    steps: 8000
    distilling_steps: 30000
    weights: [1, 10, 50, 100]
    confidences: [0.99, 0.95, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2]
    time_limit: 20
    generations: 150  # of the search for the column's best design on the simulator
    small:
      replicates: 10
      rows: 2304
      steps: 1500
      settings: [[0.99, 50], [0.9, 10]]  # confidence and weight
    quick:
      data: {grid: 60, column: 6000, glycol: 5000}
      members: 8
      seeds: 1
      hidden: [20, 12]
      steps: 800
      distilling_steps: 1200
      weights: [1, 50]
      confidences: [0.99, 0.2]
      generations: 15
      small: {replicates: 2, steps: 500}

  quantile_network:
    reliabilities: [0.8, 0.99]
    runs: 2000
    more_runs: 20000  # the source's procedure again, to test whether it lacks designs
    seeds: 10
    draws: 1000
    hidden: [50, 30]
    steps: 8000
    rounds: 4
    samples: 1000000
    time_limit: 20
    quick:
      reliabilities: [0.8]
      runs: 500
      more_runs: 500
      seeds: 2
      hidden: [20, 12]
      steps: 800
      rounds: 1
      samples: 50000

  lstm_control:
    training: {sequences: 4000, samples: 500, rounds: 4, steps: 1500}
    hidden:
      integrator: [50]
      desulphuriser: [50, 30]
      receding: [50, 30]
    seeds: 3  # controllers for each case, from which the errors come
    printed_plan: data/inputs/desulphuriser_plan.csv  # Table A13, which is replayed on our simulator
    checks: 500000
    baseline_samples: 1000
    closed_loop:
      runs: 1000
      baselines: [[1000, 1], [100, 2]]  # samples and runs
    quick:
      seeds: 1
      training: {sequences: 600, samples: 100, rounds: 2, steps: 200}
      hidden: {integrator: [16], desulphuriser: [24], receding: [24]}
      checks: 20000
      baseline_samples: 50
      closed_loop: {runs: 20, baselines: [[10, 1]]}

  hybrid_rules:
    checks: {simulations: 10000, foresight: 100}
    inner_samples: 17
    capacity:
      periods: 7
      expansions: 3  # stand-in: the most for each process
      seconds: 240
      foresight: 20
    quick:
      capacity: {periods: 3, seconds: 2, foresight: 2}

  binary_rules:
    checks: {simulations: 10000, foresight: 20}
    demand:  # stand-in, repeated over the periods
      lower: [2, 0, 3, 1, 4]
      upper: [12, 14, 11, 15, 13]
    example_rounds: 150
    searches: 3  # for a claim's optimised breakpoints; those after the first give its error
    even: {breakpoints: [1, 2, 3, 5, 7, 15], seconds: 10, most_cells: 40000}
    free: {rounds: 40, seconds: 10, most_breakpoints: 15}
    quick:
      checks: {simulations: 1000, foresight: 2}
      example_rounds: 5
      searches: 1
      even: {breakpoints: [1], seconds: 0.5, most_cells: 300}
      free: {rounds: 1, seconds: 0.5, most_breakpoints: 2}

  piecewise_rules:
    checks: {simulations: 10000, foresight: 30}
    breakpoints: [[60], [40, 60, 80], [30, 40, 50, 60, 80], [30, 40, 50, 60, 70, 80, 90]]
    lifting: {seconds: 30}
    partition: {seconds: [10, 20, 45, 240], most_cells: 10000}  # seconds for 2, 3, 5 and 10 periods
    plant: {breakpoints: [1, 3], seconds: 80}  # a quarter of that over the exact hull
    quick:
      checks: {simulations: 1000, foresight: 2}
      breakpoints: [[60]]
      lifting: {seconds: 2}
      partition: {seconds: [2, 2, 2, 2], most_cells: 100}
      plant: {breakpoints: [1], seconds: 1}

  ddus:  # all three instances are stand-ins
    levels: {low: [0.1, 0.25], medium: [0.2, 0.5], high: [0.3, 0.75]}  # the sets' size and shape
    seconds: 120
    capacity:
      periods: 10
      yields: [0.75, 0.7, 0.7]
      largest_feed: 20
      demand: 70
      price: 10
      buying: 3.5
      feed_costs: [1.2, 1.0, 0.5]
      running_cost: 3
      installing: [25, 35]
      inflation: 0.03
    oil:
      years: 15
      deliverabilities: [5, 4, 3.5, 2.5, 2]
      reserves: [45, 40, 30, 25, 15]
      field_costs: [200, 220, 180, 260, 240]
      technology_gains: [0.85, 1, 1.15]
      technology_costs: [0, 40, 90]
      platform_cost: 15
      price: 20
      decline: 0.08
      discount: 0.08
    trials:
      periods: 6  # half-years
      durations: [1, 1, 2]
      costs: [10, 25, 80]
      staff: [1, 1, 2]
      staff_limit: 7
      revenues: [900, 800, 700, 600, 500]
      delay_loss: 0.05
      chances: [[0.7, 0.8, 0.9], [0.75, 0.8, 0.85], [0.8, 0.85, 0.9], [0.75, 0.85, 0.9], [0.8, 0.9, 0.95]]
    quick:
      capacity: {periods: 4, demand: 28}
      oil: {years: 4, price: 40}

  endogenous_rules:
    checks: {simulations: 10000, foresight: 20}
    examples: {seconds: 60, most_cells: 225}
    field: {seconds: 30, most_cells: 27, most_years: 10, most_bounded_cells: 27}
    quick:
      checks: {simulations: 1000, foresight: 2}
      examples: {most_cells: 25}
      field: {seconds: 1, most_cells: 8, most_years: 3, most_bounded_cells: 0}

  sagd_planning:
    field:
      areas: 43
      years: 25
      bitumen: [307, 504]  # stand-in: spread evenly over the source's range
      reservoir_temperature: 10  # stand-in, as are the next two
      drainage_constant: 1.3
      economic_limit: 0.05
    price: {mean: 45, ar: [0.7], ma: [0.3], deviation: 7, years: 60, histories: 5}  # stand-in, in dollars a barrel
    budgets: [25, 15, 10, 7, 5]
    confidences: [99, 95, 90]
    samples: 1000
    seconds: 180
    gap: 0.01
    quick:
      field: {areas: 8, years: 8}
      price: {histories: 2}
      budgets: [8, 3]
      confidences: [99, 90]

  rectification:
    rows: 100  # stand-in: readings in each run
    runs: 100
    clean_runs: 500
    nonlinear_runs: 100
    exchanger_runs: 20
    quick: {runs: 3, clean_runs: 6, nonlinear_runs: 5, exchanger_runs: 1}

  nonlinear_robust:
    illustration: {runs: 100, samples: 1000000, checks: 10000}
    exchangers: {runs: 100, samples: 1000, checks: 10000}
    separator:
      runs: 100
      samples: 1000
      checks: 10000
      correlations: [-0.3, 0, 0.5, 0.9]  # at which the single-point designs are also tried
      rates: {means: [0.9945, 0.5047, 0.3866, 0.3120], deviation: 0.0122, correlation: 0.5, observations: 25}  # stand-in
    cooler: {runs: 100, samples: 1000, checks: 1000}
    priced_outcomes: 100
    quick:
      illustration: {runs: 4, samples: 10000}
      exchangers: {runs: 1, samples: 20}
      separator: {runs: 1, samples: 10, checks: 1000, correlations: [0.5]}
      cooler: {runs: 1, samples: 10, checks: 100}
      priced_outcomes: 3

  sagd_water:
    network:  # stand-in
      well_length: 5100  # metres on a pad: six pairs of 850
      water_oil_ratio: 1.6
      plants: [[0.95, 6000], [0.98, 5000]]  # efficiency and capacity
      generators: [[0.8, 1200, 3000], [0.8, 1200, 3000], [0.77, 800, 2500], [0.77, 800, 2500]]  # quality, least and most feed
    checks: 100000
    replicates: 8  # of the calibration of the sizes, for its error
    search: {samples: 50000, tolerance: 0.005, widest: 2, population: 12, generations: 8}
    quick:
      checks: 20000
      replicates: 1
      search: {samples: 5000, tolerance: 0.3, population: 5, generations: 0}

  rule_gaps:  # in studies/, as a user's own would be
    headline: [inventory/divisible/lifted, inventory/whole/lifted]
    stages: [5, 10, 20, 35, 50]
    breakpoints: 3
    cells: {inventory: 16, planning: 4}  # of each demand's range, and of each price's
    rounds: 200
    seconds: 30  # counted, for each search with binaries
    most_stages: {integer_sddp: 10, lifted_planning: 20}
    simulations: 1000
    quick:
      stages: [3, 5]
      cells: {inventory: 8, planning: 2}
      seconds: 0.5
      most_stages: {integer_sddp: 3, lifted_planning: 3}
      simulations: 200
