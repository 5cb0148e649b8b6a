data:
  properties:
    points: {$ref: "#/$defs/count"}
    noise_levels: {$ref: "#/$defs/sizes"}
    standard_seeds: {$ref: "#/$defs/count"}
    warped_seeds: {$ref: "#/$defs/count"}
most_production: {$ref: "#/$defs/positive"}
costs: {$ref: "#/$defs/sizes"}
warp_terms: {$ref: "#/$defs/count"}
confidences: {$ref: "#/$defs/grid"}
standard_periods: {$ref: "#/$defs/count"}
periods: {$ref: "#/$defs/counts"}
samples: {$ref: "#/$defs/count"}
tolerance: {$ref: "#/$defs/probability"}
starts: {$ref: "#/$defs/count"}
agree: {$ref: "#/$defs/count"}
illustrated_noise: {$ref: "#/$defs/positive"}
tuning:
  properties:
    seeds: {$ref: "#/$defs/count"}
    targets: {$ref: "#/$defs/probabilities"}
    samples: {$ref: "#/$defs/count"}
    precision: {$ref: "#/$defs/probability"}
