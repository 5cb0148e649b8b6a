data:
  properties:
    rows: {$ref: "#/$defs/count"}
    outliers: {$ref: "#/$defs/count"}
    outlier_box: {$ref: "#/$defs/matrix"}
centres: {type: integer, minimum: 2}
restarts: {$ref: "#/$defs/count"}
percents: {type: array, minItems: 1, items: {type: integer, minimum: 1, maximum: 100}}
radii: {$ref: "#/$defs/sizes"}
replicates: {$ref: "#/$defs/count"}
tables: {$ref: "#/$defs/count", default: 1}
afresh: {type: array, items: {type: integer}, default: []}
