reliabilities: {$ref: "#/$defs/probabilities"}
runs: {$ref: "#/$defs/count"}
draws: {$ref: "#/$defs/count"}
hidden: {$ref: "#/$defs/counts"}
steps: {$ref: "#/$defs/count"}
rounds: {$ref: "#/$defs/count"}
samples: {$ref: "#/$defs/count"}
time_limit: {$ref: "#/$defs/positive"}
