seconds: {$ref: "#/$defs/positive"}
levels:
  properties:
    low: {$ref: "#/$defs/range"}
    medium: {$ref: "#/$defs/range"}
    high: {$ref: "#/$defs/range"}
capacity:
  properties:
    periods: {$ref: "#/$defs/count"}
    yields: {$ref: "#/$defs/sizes"}
    largest_feed: {$ref: "#/$defs/positive"}
    demand: {$ref: "#/$defs/positive"}
    price: {$ref: "#/$defs/positive"}
    buying: {$ref: "#/$defs/size"}
    feed_costs: {$ref: "#/$defs/sizes"}
    running_cost: {$ref: "#/$defs/size"}
    installing: {$ref: "#/$defs/range"}
    inflation: {$ref: "#/$defs/size"}
oil:
  properties:
    years: {$ref: "#/$defs/count"}
    deliverabilities: {$ref: "#/$defs/sizes"}
    reserves: {$ref: "#/$defs/sizes"}
    field_costs: {$ref: "#/$defs/sizes"}
    technology_gains: {$ref: "#/$defs/sizes"}
    technology_costs: {$ref: "#/$defs/sizes"}
    platform_cost: {$ref: "#/$defs/size"}
    price: {$ref: "#/$defs/positive"}
    decline: {$ref: "#/$defs/size"}
    discount: {$ref: "#/$defs/size"}
trials:
  properties:
    periods: {$ref: "#/$defs/count"}
    durations: {$ref: "#/$defs/counts"}
    costs: {$ref: "#/$defs/sizes"}
    staff: {$ref: "#/$defs/counts"}
    staff_limit: {$ref: "#/$defs/count"}
    revenues: {$ref: "#/$defs/sizes"}
    delay_loss: {$ref: "#/$defs/size"}
    chances: {$ref: "#/$defs/matrix"}
