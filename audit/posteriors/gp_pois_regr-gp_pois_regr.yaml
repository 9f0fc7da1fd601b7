title: Counts whose log rate is a Gaussian process
target:
  data: data.json
  variables:
    z: {size: N}
  define:
    covariance: alpha**2 * exp(-(x[:, None] - x)**2 / (2 * rho**2)) + 1e-10 * eye(N)
    f: cholesky(covariance) @ z
  prior:
    rho: gamma(25, 4)
    alpha: half_normal(2)
    z: normal(0, 1)
  likelihood:
    k: poisson(exp(f))
quantities: {rho: rho, alpha: alpha, f: f}
