checks: {$ref: "#/$defs/count"}
layout: {type: integer}
replicates: {$ref: "#/$defs/count"}
worst_cases:
  properties:
    samples: {$ref: "#/$defs/count"}
    outcomes: {$ref: "#/$defs/count"}
    radii: {$ref: "#/$defs/sizes"}
    regularisations: {$ref: "#/$defs/sizes"}
network:
  properties:
    rows: {$ref: "#/$defs/counts"}
    tuning_replicates: {$ref: "#/$defs/count"}
    wasserstein: {$ref: "#/$defs/radii"}
    sinkhorn: {$ref: "#/$defs/radii"}
    regularisation: {$ref: "#/$defs/radii"}
    points: {type: object, additionalProperties: {$ref: "#/$defs/count"}}
alkylation:
  properties:
    rows: {$ref: "#/$defs/counts"}
    tuning_replicates: {$ref: "#/$defs/count"}
    regularisation: {$ref: "#/$defs/radii"}
    points: {$ref: "#/$defs/count"}
