field:
  properties:
    areas: {$ref: "#/$defs/count"}
    years: {$ref: "#/$defs/count"}
    bitumen: {$ref: "#/$defs/range"}
    reservoir_temperature: {$ref: "#/$defs/size"}
    drainage_constant: {$ref: "#/$defs/positive"}
    economic_limit: {$ref: "#/$defs/probability"}
price:
  properties:
    mean: {$ref: "#/$defs/positive"}
    ar: {$ref: "#/$defs/numbers"}
    ma: {$ref: "#/$defs/numbers"}
    deviation: {$ref: "#/$defs/positive"}
    years: {$ref: "#/$defs/count"}
    histories: {$ref: "#/$defs/count", default: 5}
budgets: {$ref: "#/$defs/counts"}
confidences: {$ref: "#/$defs/counts"}
samples: {$ref: "#/$defs/count"}
seconds: {$ref: "#/$defs/positive"}
gap: {$ref: "#/$defs/size"}
