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
    halvings: {$ref: "#/$defs/count", default: 3}
    printed_replicates: {$ref: "#/$defs/count", default: 1}
    printed:
      type: object
      additionalProperties: {type: array, minItems: 4, maxItems: 4, items: {$ref: "#/$defs/positive"}}
      default: {}
