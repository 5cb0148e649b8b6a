stages: {type: array, minItems: 1, uniqueItems: true, items: {type: integer, minimum: 2}}
# The inventory's cells must end at every breakpoint, and its exact optimum needs a multiple of 4.
breakpoints: {enum: [1, 3, 7]}
cells:
  properties:
    inventory: {type: integer, minimum: 8, maximum: 16, multipleOf: 8}
    planning: {$ref: "#/$defs/count"}
rounds: {$ref: "#/$defs/count"}
seconds: {$ref: "#/$defs/positive"}
most_stages:
  properties:
    integer_sddp: {type: integer, minimum: 0}
    lifted_planning: {type: integer, minimum: 0}
simulations: {$ref: "#/$defs/count"}
