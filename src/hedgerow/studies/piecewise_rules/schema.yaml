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
    seconds: {type: array, minItems: 4, maxItems: 4, items: {$ref: "#/$defs/positive"}}
    most_cells: {$ref: "#/$defs/count"}
plant:
  properties:
    breakpoints: {$ref: "#/$defs/counts"}
    seconds: {$ref: "#/$defs/positive"}
