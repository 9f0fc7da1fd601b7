title: How large must J and L be?
description: >
  The uniform chain again, from the empty board, dropping J steps and averaging the next L.
target:
  model: chessboard
  constants: {size: 25, K: 0}
samplers:
  uniform: {method: flip, probability: 0.95}
lengths: [100, 1e3, 1e4, 1e5]
replicates: 1000
sweep:
  burn_in: [0, 250, 500, 1000, 2000, 4000, 8000]
