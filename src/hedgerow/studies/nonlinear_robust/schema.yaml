illustration:
  properties:
    runs: {$ref: "#/$defs/count"}
    samples: {$ref: "#/$defs/count"}
    checks: {$ref: "#/$defs/count"}
exchangers:
  properties:
    runs: {$ref: "#/$defs/count"}
    samples: {$ref: "#/$defs/count"}
    checks: {$ref: "#/$defs/count"}
separator:
  properties:
    runs: {$ref: "#/$defs/count"}
    samples: {$ref: "#/$defs/count"}
    checks: {$ref: "#/$defs/count"}
    correlations: {$ref: "#/$defs/numbers", default: [0.5]}
    rates:
      properties:
        means: {$ref: "#/$defs/sizes"}
        deviation: {$ref: "#/$defs/positive"}
        correlation: {$ref: "#/$defs/size"}
        observations: {$ref: "#/$defs/count"}
cooler:
  properties:
    runs: {$ref: "#/$defs/count"}
    samples: {$ref: "#/$defs/count"}
    checks: {$ref: "#/$defs/count"}
priced_outcomes: {$ref: "#/$defs/count"}
