title: A funnel
description: >
  Neal's funnel in five dimensions. x[0] is normal with sd 3, and is the log variance of the other
  four, so that a narrow neck opens into a wide mouth.
target:
  variables: {x: {size: 5}}
  define: {v: "x[0]", z: "x[1:] * exp(-v / 2)"}
  prior: {x: "cauchy(0, 3)"}
  log_density: -v**2 / 18 - 2 * v - sum(z**2) / 2 - sum(cauchy_logpdf(x, 0, 3))
quantities:
  log_variance: v
  log_variance_squared: v**2
  neck: v < -3
  mean_square: mean(z**2)
truth: {log_variance: 0, log_variance_squared: 9, neck: normal_cdf(-1), mean_square: 1}
exact: false
