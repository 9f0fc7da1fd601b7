title: Skew
description: >
  The logarithms of five independent gamma variables of shape 0.5. Each has a long tail on the left
  and a steep wall on the right.
target:
  variables: {x: {size: 5}}
  constants: {centre: -0.5772156649015329 - 2 * log(2)}  # the digamma function at 0.5
  prior: {x: "cauchy(0, 10)"}
  log_density: sum(x / 2 - exp(x) - cauchy_logpdf(x, 0, 10))
quantities:
  first: x[0]
  average: mean(x)
  wall: mean(exp(x))
  mean_square: mean((x - centre)**2)
truth: {first: centre, average: centre, wall: 0.5, mean_square: pi**2 / 2}
exact: false
