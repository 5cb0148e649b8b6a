# JSON Schema for each of the study's settings in params.yaml. All are required, and other keys are refused.
# The $defs are in workflow/params.schema.yaml.
demand:
  properties:
    mean: {type: array, minItems: 2, maxItems: 2, items: {$ref: "#/$defs/positive"}}
    deviation: {$ref: "#/$defs/positive"}
    days: {$ref: "#/$defs/count"}
reliabilities: {$ref: "#/$defs/probabilities"}
