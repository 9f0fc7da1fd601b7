title: Two modes, three samplers
description: >
  An even mixture of normals at 4 and 16, each with sd 2. Karandikar's walk takes Laplace steps and
  keeps every 50th, but it crosses between the modes only rarely. An independence sampler jumps
  across, and so does a hybrid that tosses a coin between the two.
target:
  variables: [x]
  log_density: logaddexp(-(x - 4)**2 / 8, -(x - 16)**2 / 8)
quantities:
  mean: x
  second_moment: x**2
samplers:
  walk: {method: random_walk, step: laplace, scale: 1}
  jump:
    method: independence
    proposal:
      x: normal(10, 10)
  hybrid:
    method: mixture
    of:
      - {method: random_walk, step: laplace, scale: 1, weight: 0.5}
      - {method: independence, proposal: {x: "normal(10, 10)"}, weight: 0.5}
start:
  x: laplace(0, 1)
burn_in: 5000
thin: 50
lengths: [100, 300, 1000, 3000, 10000]
replicates: 1000
tolerance: {mean: 0.1}
