network:
  properties:
    well_length: {$ref: "#/$defs/positive"}
    water_oil_ratio: {$ref: "#/$defs/positive"}
    plants: {$ref: "#/$defs/matrix"}
    generators: {$ref: "#/$defs/matrix"}
checks: {$ref: "#/$defs/count"}
replicates: {$ref: "#/$defs/count", default: 1}
search:
  properties:
    samples: {$ref: "#/$defs/count"}
    tolerance: {$ref: "#/$defs/probability"}
    widest: {$ref: "#/$defs/positive"}
    population: {type: integer, minimum: 5}
    generations: {type: integer, minimum: 0}
