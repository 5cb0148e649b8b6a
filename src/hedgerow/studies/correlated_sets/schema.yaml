samples: {$ref: "#/$defs/count"}
reliability: {$ref: "#/$defs/probability"}
replicates: {$ref: "#/$defs/count", default: 1}
illustration:
  properties:
    covariance: {$ref: "#/$defs/matrix"}
    reach: {$ref: "#/$defs/sizes"}
    size: {$ref: "#/$defs/size"}
    bounded_size: {$ref: "#/$defs/size"}
    points: {$ref: "#/$defs/count"}
one_row:
  properties:
    variances: {$ref: "#/$defs/sizes"}
    true_covariance: {type: number}
    modelled_covariances: {$ref: "#/$defs/numbers"}
    reach: {$ref: "#/$defs/sizes"}
    sizes: {$ref: "#/$defs/grid"}
production:
  properties:
    deviation: {$ref: "#/$defs/positive"}
    persistence: {type: number, exclusiveMinimum: -1, exclusiveMaximum: 1}
    reach: {$ref: "#/$defs/positive"}
    sizes: {$ref: "#/$defs/grid"}
many_rows:
  properties:
    variances: {$ref: "#/$defs/sizes"}
    correlations:
      properties:
        within: {$ref: "#/$defs/matrix"}
        across: {$ref: "#/$defs/matrix"}
        paired: {$ref: "#/$defs/matrix"}
    demand_correlation: {type: number, minimum: -1, maximum: 1}
    sizes: {$ref: "#/$defs/grid"}
