# The top level of params.yaml, in JSON Schema. Each study's package has a schema.yaml for its own settings, which may
# refer to $defs here. Wherever `properties` appears, all its keys are required, unless they have a
# `default`, and no others are allowed.
properties:
  format: {const: 1}
  scale: {enum: [quick, full]}
  snakemake_scale: {enum: [quick, full, null], default: null}
  seed: {type: integer}
  figure_formats: {type: array, minItems: 1, uniqueItems: true, items: {enum: [png, pdf]}}
  studies:
    type: object
    minProperties: 1
    additionalProperties:
      type: object
      patternProperties: {"^(quick|full)$": {type: object}, "^headline$": {$ref: "#/$defs/headline"}}

$defs:
  headline: {type: array, uniqueItems: true, items: {type: string}}
  count: {type: integer, minimum: 1}
  positive: {type: number, exclusiveMinimum: 0}
  size: {type: number, minimum: 0}
  probability: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
  counts: {type: array, minItems: 1, items: {$ref: "#/$defs/count"}}
  numbers: {type: array, minItems: 1, items: {type: number}}
  sizes: {type: array, minItems: 1, items: {$ref: "#/$defs/size"}}
  probabilities: {type: array, minItems: 1, items: {$ref: "#/$defs/probability"}}
  range: {type: array, minItems: 2, maxItems: 2, items: {type: number}}
  matrix: {type: array, minItems: 1, items: {$ref: "#/$defs/numbers"}}
  grid:
    type: array
    minItems: 3
    maxItems: 3
    prefixItems: [{type: number}, {type: number}, {$ref: "#/$defs/count"}]
  radii:  # by the number of samples, in quotes
    type: object
    additionalProperties: {$ref: "#/$defs/size"}
