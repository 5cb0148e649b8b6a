wear:
  properties:
    measurements: {type: [string, "null"]}
    points: {$ref: "#/$defs/count"}
    pressures: {$ref: "#/$defs/range"}
    rate_at_1000: {$ref: "#/$defs/positive"}
    exponent: {$ref: "#/$defs/positive"}
    scatter: {$ref: "#/$defs/size"}
    draws: {$ref: "#/$defs/count", default: 4}
warp_terms: {$ref: "#/$defs/count"}
geologies:
  properties:
    two: {$ref: "#/$defs/sizes"}
    six: {$ref: "#/$defs/sizes"}
depth: {$ref: "#/$defs/positive"}
confidences: {type: array, minItems: 1, items: {type: number, minimum: 0.5, exclusiveMaximum: 1}}
depths: {$ref: "#/$defs/grid"}
depth_confidences: {type: array, minItems: 1, items: {type: number, minimum: 0.5, exclusiveMaximum: 1}}
tolerance: {$ref: "#/$defs/probability"}
starts: {$ref: "#/$defs/count"}
agree: {$ref: "#/$defs/count"}
discrete:
  properties:
    depth: {$ref: "#/$defs/positive"}
    intervals: {$ref: "#/$defs/counts"}
