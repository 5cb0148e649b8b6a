checks:
  properties:
    simulations: {$ref: "#/$defs/count"}
    foresight: {type: integer, minimum: 2}
breakpoints: {$ref: "#/$defs/matrix"}
lifting:
  properties:
    seconds: {$ref: "#/$defs/positive"}
partition:
  properties:
    seconds: {$ref: "#/$defs/positive"}
    most_cells: {$ref: "#/$defs/count"}
plant:
  properties:
    breakpoints: {$ref: "#/$defs/counts"}
    seconds: {$ref: "#/$defs/positive"}
