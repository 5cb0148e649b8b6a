samples: {$ref: "#/$defs/count"}
replicates: {$ref: "#/$defs/count", default: 1}
product_mix:
  properties:
    reliability: {$ref: "#/$defs/probability"}
    sizes: {$ref: "#/$defs/grid"}
    quoted_sizes: {$ref: "#/$defs/sizes"}
    bracket: {$ref: "#/$defs/range"}
blending:
  properties:
    reliability: {$ref: "#/$defs/probability"}
    sizes: {$ref: "#/$defs/grid"}
    widths: {$ref: "#/$defs/sizes"}
    weights: {type: array, minItems: 1, items: {type: array, minItems: 2, maxItems: 2, items: {$ref: "#/$defs/positive"}}}
    width_steps: {$ref: "#/$defs/count"}
    weight_steps: {$ref: "#/$defs/count"}
norm:
  properties:
    variables: {$ref: "#/$defs/count"}
    rows: {$ref: "#/$defs/count"}
    width: {$ref: "#/$defs/size"}
    risks: {$ref: "#/$defs/probabilities"}
    sizes: {$ref: "#/$defs/grid"}
transport:
  properties:
    suppliers: {$ref: "#/$defs/count"}
    customers: {$ref: "#/$defs/count"}
    capacity: {$ref: "#/$defs/positive"}
    demand_mean: {$ref: "#/$defs/positive"}
    demand_variance: {$ref: "#/$defs/positive"}
    cost_range: {$ref: "#/$defs/range"}
    risks: {$ref: "#/$defs/probabilities"}
    width_steps: {$ref: "#/$defs/count"}
    confidence: {$ref: "#/$defs/probability"}
