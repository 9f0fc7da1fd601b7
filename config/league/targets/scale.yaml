title: Unequal scales
description: Five independent normals, whose sds run from 0.01 to 100.
target:
  data: {width: [0.01, 0.1, 1, 10, 100]}
  variables: {x: {size: 5}}
  define: {z: (x - 1) / width}
  prior: {x: "normal(0, 300)"}
  log_density: sum(-z**2 / 2 - normal_logpdf(x, 0, 300))
quantities:
  narrowest: z[0]
  widest: z[4]
  widest_squared: z[4]**2
  mean_square: mean(z**2)
truth: {narrowest: 0, widest: 0, widest_squared: 1, mean_square: 1}
exact: false
