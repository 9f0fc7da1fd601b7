title: Prices of diamonds, on 24 correlated predictors
target:
  data: data.json
  variables:
    b: {size: K - 1}
    sigma: {lower: 0}
  define:
    centred: X[:, 1:] - mean(X[:, 1:], axis=0)
  prior:
    b: normal(0, 1)
    Intercept: student_t(3, 8, 10)
    sigma: student_t(3, 0, 10)
  likelihood:
    Y: normal(Intercept + centred @ b, sigma)
