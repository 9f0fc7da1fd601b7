title: The rate does not depend on the dimension
description: >
  The integral of 3|x|² / D over the unit cube in D dimensions is 1. The size of the error depends
  on the integrand's variance; its slope is the same for every D.
target:
  variables:
    x: {lower: 0, upper: 1, size: D}
  constants: {D: 1}
quantities:
  integral: 3 * sum(x**2) / D
truth:
  integral: 1
samplers:
  independent:
    method: direct
    distribution:
      x: uniform(0, 1)
lengths: [16, 64, 256, 1024, 4096, 16384]
replicates: 256
sweep:
  target.constants.D: [1, 4, 16, 64]
