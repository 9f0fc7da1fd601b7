title: A linear regression on correlated predictors
target:
  data: data.json
  variables:
    beta: {size: D}
  prior:
    beta: normal(0, 10)
    sigma: half_normal(10)
  likelihood:
    y: normal(X @ beta, sigma)
