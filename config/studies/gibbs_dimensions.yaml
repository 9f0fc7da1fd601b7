title: Gibbs in d dimensions
description: >
  Each coordinate is normal given the rest, with variance 4 and 0.3 times their average as mean.
  A step of the systematic scan updates all d coordinates, and one of the random scan just one.
target:
  variables:
    z: {size: d}
  constants: {d: 2}
quantities:
  variance: sum(z**2) / d
truth:
  variance: 4 * ((d - 1) / (1 + 0.3 / (d - 1)) + 1 / 0.7) / d  # from the precision's eigenvalues
samplers:
  gibbs:
    method: gibbs
    conditionals:
      z: normal(0.3 * (sum(z) - z) / (d - 1), 2)
start: {z: 0}
burn_in: 500
lengths: [1000, 10000]
replicates: 256
sweep:
  target.constants.d: [2, 5, 10]
  samplers.gibbs.scan: [systematic, random]
