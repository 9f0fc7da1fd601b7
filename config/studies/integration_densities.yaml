title: A density closer to the integrand
description: >
  The same integral as the mean of f / pdf, with the pdf proportional to x^power and drawn by its
  inverse distribution function. The nearer the power is to 2, the smaller the error. At 2 the pdf
  is proportional to f, and one draw gives the answer.
target:
  variables:
    x: {lower: 1, upper: 10}
  density: x**power
  constants: {power: 0}
quantities:
  integral: x**2 / (x**power * (power + 1) / (10**(power + 1) - 1))
samplers:
  independent:
    method: direct
    inverse_cdf: (1 + u * (10**(power + 1) - 1))**(1 / (power + 1))
lengths: [100, 1000, 10000]
replicates: 256
sweep:
  target.constants.power: [0, 1, 1.5, 1.9, 2]
