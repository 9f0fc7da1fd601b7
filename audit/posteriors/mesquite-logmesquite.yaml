title: Weights of mesquite bushes
target:
  data: data.json
  variables:
    beta: {size: 7}
    sigma: {lower: 0}
  define:
    X: columns(1, log(columns(diam1, diam2, canopy_height, total_height, density)), group)
    log_weight: log(weight)
  likelihood:
    log_weight: normal(X @ beta, sigma)
