title: Strong correlation
description: Ten standard normals in a row, each with a correlation of 0.99 with the next.
target:
  constants: {rho: 0.99}
  variables: {x: {size: 10}}
  define: {shock: "(x[1:] - rho * x[:-1]) / sqrt(1 - rho**2)"}
  prior: {x: "normal(0, 5)"}
  log_density: -x[0]**2 / 2 - sum(shock**2) / 2 - sum(normal_logpdf(x, 0, 5))
quantities:
  along: x[0]
  across: shock[4]
  ends_product: x[0] * x[9]
  across_squared: mean(shock**2)
truth: {along: 0, across: 0, ends_product: rho**9, across_squared: 1}
exact: false
