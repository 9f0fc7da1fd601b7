title: One variable after another, with no chain
description: >
  Karandikar remarks that no chain is needed when the law of X is known, and that of Y given X: draw
  X, and then Y. Here that is done for the text's normal pair, at its correlation of r = 0.3 and at
  higher ones. The draws are independent whatever r is. A Gibbs sampler, which knows only the law of
  each given the other, slows down as r nears 1.
target:
  variables: [x, y]
  log_density: -(x**2 - 2 * r * x * y + y**2) / 8
  constants: {r: 0.3}
quantities:
  correlation: x * y * (1 - r**2) / 4  # each has variance 4 / (1 − r²), so this has mean r
samplers:
  successive:
    method: direct
    distribution:
      x: normal(0, 2 / sqrt(1 - r**2))
      y: normal(r * x, 2)
  gibbs:
    method: gibbs
    conditionals:
      x: normal(r * y, 2)
      y: normal(r * x, 2)
start: {x: 0, y: 0}
burn_in: 500
lengths: [100, 1000, 10000]
replicates: 256
sweep:
  target.constants.r: [0.3, 0.6, 0.9, 0.98]
