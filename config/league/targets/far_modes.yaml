title: Far modes
description: >
  Two standard normals in five dimensions, 20 sds apart along x[0]. The one at the origin, near which
  chains start, has only a quarter of the mass.
target:
  constants: {gap: 20}
  variables: {x: {size: 5}}
  define:
    near: log(0.25) - x[0]**2 / 2
    far: log(0.75) - (x[0] - gap)**2 / 2
  prior: {x: "normal(0, 15)"}
  log_density: logaddexp(near, far) - sum(x[1:]**2) / 2 - sum(normal_logpdf(x, 0, 15))
quantities:
  between: x[0]
  between_squared: x[0]**2
  beside: x[1]
  beside_squared: mean(x[1:]**2)
truth: {between: 0.75 * gap, between_squared: 1 + 0.75 * gap**2, beside: 0, beside_squared: 1}
exact: false
