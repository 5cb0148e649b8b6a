reliabilities: {$ref: "#/$defs/probabilities"}
runs: {$ref: "#/$defs/count"}
more_runs: {$ref: "#/$defs/count", default: 20000}
seeds: {$ref: "#/$defs/count", default: 1}
draws: {$ref: "#/$defs/count"}
hidden: {$ref: "#/$defs/counts"}
steps: {$ref: "#/$defs/count"}
rounds: {$ref: "#/$defs/count"}
samples: {$ref: "#/$defs/count"}
time_limit: {$ref: "#/$defs/positive"}
