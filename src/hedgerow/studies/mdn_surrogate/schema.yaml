data:
  properties:
    grid: {$ref: "#/$defs/count"}
    column: {$ref: "#/$defs/count"}
    glycol: {$ref: "#/$defs/count"}
members: {type: integer, minimum: 2}
hidden: {$ref: "#/$defs/counts"}
steps: {$ref: "#/$defs/count"}
distilling_steps: {$ref: "#/$defs/count"}
weights: {$ref: "#/$defs/sizes"}
confidences: {$ref: "#/$defs/probabilities"}
time_limit: {$ref: "#/$defs/positive"}
generations: {$ref: "#/$defs/count"}
small:
  properties:
    replicates: {$ref: "#/$defs/count"}
    rows: {$ref: "#/$defs/count"}
    steps: {$ref: "#/$defs/count"}
    settings: {$ref: "#/$defs/matrix"}
seeds: {$ref: "#/$defs/count", default: 1}
