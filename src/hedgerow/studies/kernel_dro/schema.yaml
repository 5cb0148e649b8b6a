checks: {$ref: "#/$defs/count"}
layout: {type: integer}
layouts: {$ref: "#/$defs/count", default: 10}
kernels: {type: array, minItems: 1, items: {enum: [gaussian, laplacian, quadratic]}}
blending:
  properties:
    replicates: {$ref: "#/$defs/count"}
    tuning_replicates: {$ref: "#/$defs/count"}
    halvings: {$ref: "#/$defs/count", default: 6}
    points: {$ref: "#/$defs/count"}
    rows: {$ref: "#/$defs/counts"}
    radii: {type: object, additionalProperties: {$ref: "#/$defs/radii"}}
curves:
  properties:
    replicates: {$ref: "#/$defs/count"}
    many_rows: {$ref: "#/$defs/counts"}
    few_radii: {$ref: "#/$defs/sizes"}
    few_rows: {$ref: "#/$defs/counts"}
    many_radii: {$ref: "#/$defs/sizes"}
reactor:
  properties:
    replicates: {$ref: "#/$defs/count"}
    points: {$ref: "#/$defs/count"}
    rows: {$ref: "#/$defs/counts"}
    radii: {type: object, additionalProperties: {$ref: "#/$defs/radii"}}
    tuning_replicates: {$ref: "#/$defs/count", default: 40}
    halvings: {$ref: "#/$defs/count", default: 3}
    saa_replicates: {$ref: "#/$defs/count", default: 100}
    folded: {$ref: "#/$defs/count", default: 1}
    folds: {type: integer, minimum: 2}
    candidates: {$ref: "#/$defs/sizes"}
alkylation:
  properties:
    replicates: {$ref: "#/$defs/count"}
    tuning_replicates: {$ref: "#/$defs/count"}
    points: {$ref: "#/$defs/count"}
    rows: {$ref: "#/$defs/counts"}
    halvings: {$ref: "#/$defs/count", default: 4}
    support: {$ref: "#/$defs/matrix"}
    orders: {type: array, minItems: 1, items: {enum: [0, 1]}}
