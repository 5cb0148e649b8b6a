rows: {type: integer, minimum: 2}
runs: {$ref: "#/$defs/count"}
clean_runs: {$ref: "#/$defs/count"}
nonlinear_runs: {type: integer, minimum: 5, multipleOf: 5}
exchanger_runs: {$ref: "#/$defs/count", default: 1}
