checks:
  properties:
    simulations: {$ref: "#/$defs/count"}
    foresight: {type: integer, minimum: 2}
demand:
  properties:
    lower: {$ref: "#/$defs/sizes"}
    upper: {$ref: "#/$defs/sizes"}
example_rounds: {$ref: "#/$defs/count"}
even:
  properties:
    breakpoints: {$ref: "#/$defs/counts"}
    seconds: {$ref: "#/$defs/positive"}
    most_cells: {$ref: "#/$defs/count"}
free:
  properties:
    rounds: {$ref: "#/$defs/count"}
    seconds: {$ref: "#/$defs/positive"}
    most_breakpoints: {$ref: "#/$defs/count"}
searches: {$ref: "#/$defs/count", default: 3}
