title: The mean of a half-normal, five ways
description: >
  Odette weights draws from an exponential with rate 2, first with the target's constant and then
  without it. Rejection, a multiplicative walk and slice sampling stand beside them.
target:
  variables:
    x: {lower: 0}
  density: sqrt(2 / pi) * exp(-x**2 / 2)
  normalized: true
quantities:
  mean: x
samplers:
  importance:
    method: importance
    proposal:
      x: exponential(2)
  self_normalized:
    method: importance
    self_normalize: true
    proposal:
      x: exponential(2)
  rejection:
    method: rejection
    bound: sqrt(2 * exp(1) / pi)
    proposal:
      x: exponential(1)
  multiplicative:
    method: metropolis_hastings
    proposal:
      x: lognormal(log(x), 1)
  slice: {method: slice}
start: {x: 1}
burn_in: 200
lengths: [50, 500, 5000]
replicates: 1000
