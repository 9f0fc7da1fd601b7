title: An accident rate from one interval
description: >
  The problem that closes the 36-350 notes. One exponential waiting time x is seen, and the rate has
  a gamma(2, 1) prior or else a lognormal one. Changing the prior changes one term of the formula.
target:
  variables:
    rate: {lower: 0}
  log_density: >
    exponential_logpdf(x, rate)
    + where(lognormal, lognormal_logpdf(rate, 0.5, 1), gamma_logpdf(rate, a, 1))
  constants: {a: 2, x: 1, lognormal: 0}
samplers:
  multiplicative:
    method: metropolis_hastings
    proposal:
      rate: lognormal(log(rate), 1.4)
start: {rate: 1}
burn_in: 200
lengths: [1000, 10000]
replicates: 256
sweep:
  target.constants.x: [0.5, 2, 8]
  target.constants.lognormal: [0, 1]
