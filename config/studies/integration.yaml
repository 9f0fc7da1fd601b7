title: The integral of x² from 1 to 10
description: >
  Bender averages 9x² over uniform points, drawn independently or by a Metropolis walk with steps
  of up to 2. The error falls at the same rate for both, but the walk's draws are correlated.
target:
  variables:
    x: {lower: 1, upper: 10}
  density: 1
quantities:
  integral: 9 * x**2
samplers:
  metropolis: {method: random_walk, step: uniform, scale: 2}
  independent:
    method: direct
    distribution:
      x: uniform(1, 10)
start:
  x: uniform(1, 10)
lengths: [2**10, 2**11, 2**12, 2**13, 2**14, 2**15, 2**16, 2**17, 2**18, 2**19, 2**20, 2**21]
replicates: 256
