checks:
  properties:
    simulations: {$ref: "#/$defs/count"}
    foresight: {type: integer, minimum: 2}
examples:
  properties:
    seconds: {$ref: "#/$defs/positive"}
    most_cells: {$ref: "#/$defs/count"}
field:
  properties:
    seconds: {$ref: "#/$defs/positive"}
    most_cells: {$ref: "#/$defs/count"}
    most_years: {$ref: "#/$defs/count"}
    most_bounded_cells: {type: integer, minimum: 0, default: 27}
