title: A banana
description: A curved ridge. x[0] is standard normal, and x[1] is normal about x[0]² with sd 0.5.
target:
  variables: {x: {size: 2}}
  define: {off_ridge: "(x[1] - x[0]**2) / 0.5"}
  prior: {x: "normal(0, 10)"}
  log_density: -x[0]**2 / 2 - off_ridge**2 / 2 - sum(normal_logpdf(x, 0, 10))
quantities:
  side: x[0]
  height: x[1]
  tips: abs(x[0]) > 2
  off_ridge_squared: off_ridge**2
truth: {side: 0, height: 1, tips: 2 * normal_cdf(-2), off_ridge_squared: 1}
exact: false
