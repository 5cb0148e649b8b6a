training:
  properties:
    sequences: {$ref: "#/$defs/count"}
    samples: {$ref: "#/$defs/count"}
    rounds: {$ref: "#/$defs/count"}
    steps: {$ref: "#/$defs/count"}
hidden:
  properties:
    integrator: {$ref: "#/$defs/counts"}
    desulphuriser: {$ref: "#/$defs/counts"}
    receding: {$ref: "#/$defs/counts"}
printed_plan: {type: string}
checks: {$ref: "#/$defs/count"}
baseline_samples: {$ref: "#/$defs/count"}
closed_loop:
  properties:
    runs: {$ref: "#/$defs/count"}
    baselines: {type: array, items: {type: array, minItems: 2, maxItems: 2, items: {$ref: "#/$defs/count"}}}
seeds: {$ref: "#/$defs/count", default: 1}
