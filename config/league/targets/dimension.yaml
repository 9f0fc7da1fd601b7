title: Many dimensions
description: Thirty independent normals, each with mean 1 and sd 1.
target:
  variables: {x: {size: 30}}
  define: {z: x - 1}
  prior: {x: "normal(0, 3)"}
  log_density: sum(-z**2 / 2 - normal_logpdf(x, 0, 3))
quantities:
  first: z[0]
  average: mean(z)
  last_squared: z[29]**2
  mean_square: mean(z**2)
truth: {first: 0, average: 0, last_squared: 1, mean_square: 1}
exact: false
