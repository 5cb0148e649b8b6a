checks:
  properties:
    simulations: {$ref: "#/$defs/count"}
    foresight: {type: integer, minimum: 2}
inner_samples: {$ref: "#/$defs/count"}
capacity:
  properties:
    periods: {type: integer, minimum: 1, maximum: 7}
    expansions: {$ref: "#/$defs/count"}
    seconds: {$ref: "#/$defs/positive"}
    foresight: {type: integer, minimum: 2}
