cases: {type: array, minItems: 1, uniqueItems: true, items: {enum: [blending, reactor, network, alkylation]}}
rows: {$ref: "#/$defs/counts"}
budget: {$ref: "#/$defs/positive"}
checks: {$ref: "#/$defs/count"}
