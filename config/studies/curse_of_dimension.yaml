title: The curse of dimension
description: >
  Gormley's example: a standard normal in D dimensions, from proposals that are only a fifth wider.
  Each further dimension multiplies the cost of rejection, and the variance of the weights.
target:
  variables:
    z: {size: D}
  log_density: sum(normal_logpdf(z, 0, 1))
  normalized: true
  constants: {D: 1, sigma: 1.2}
quantities:
  mean_square: sum(z**2) / D
truth:
  mean_square: 1
samplers:
  rejection:
    method: rejection
    bound: sigma**D
    proposal:
      z: normal(0, sigma)
  importance:
    method: importance
    proposal:
      z: normal(0, sigma)
lengths: [100, 1000]
replicates: 256
sweep:
  target.constants.D: [1, 4, 8, 12, 16]
