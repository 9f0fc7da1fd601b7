title: Near modes
description: >
  Two standard normals in five dimensions, 4 sds apart along x[0], with weights 0.25 and 0.75.
target:
  constants: {half_gap: 2}
  variables: {x: {size: 5}}
  define:
    left: log(0.25) - (x[0] + half_gap)**2 / 2
    right: log(0.75) - (x[0] - half_gap)**2 / 2
  prior: {x: "normal(0, 10)"}
  log_density: logaddexp(left, right) - sum(x[1:]**2) / 2 - sum(normal_logpdf(x, 0, 10))
quantities:
  between: x[0]
  between_squared: x[0]**2
  beside: x[1]
  beside_squared: mean(x[1:]**2)
truth: {between: half_gap / 2, between_squared: 1 + half_gap**2, beside: 0, beside_squared: 1}
exact: false
