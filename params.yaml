# Every setting of the pipeline. Within a study, `quick` and `full` are laid over the settings above them.
# A grid is [first, last, count]. workflow/params.schema.yaml and each study's schema.yaml check this file.
format: 1
scale: quick
seed: 1
figure_formats: [png]  # add pdf for print

studies:
  joint_chance:
    samples: 100000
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
      product_mix: {sizes: [0, 2, 11]}
      blending: {sizes: [0, 1, 21], width_steps: 8, weight_steps: 10}
      norm: {sizes: [1, 4, 5]}
      transport: {suppliers: 8, customers: 20, width_steps: 3}

  correlated_sets:
    samples: 100000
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
      confidences: [0.5, 0.8, 0.95]
      depths: [1500, 3000, 3]
      depth_confidences: [0.5, 0.9]
      discrete: {intervals: [4]}
