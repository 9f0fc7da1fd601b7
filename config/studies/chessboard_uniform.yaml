title: Occupied squares on a chessboard
description: >
  Pieces stand on a 25 × 25 board so that no two touch, even at a corner. How many are there, on
  average over all such boards? The chain starts empty, picks a square, and flips it if its
  neighbours are free. Karandikar gives neither the start nor the chance of flipping; 0.95 is the
  value that fits the published variances at long lengths.
target:
  model: chessboard
  constants: {size: 25, K: 0}
samplers:
  uniform: {method: flip, probability: 0.95}
burn_in: 1000
lengths: [1e3, 2e3, 4e3, 5e3, 1e4, 2e4, 4e4, 5e4, 1e5, 2e5, 4e5, 5e5, 1e6, 2e6, 4e6, 5e6, 1e7]
replicates: 1000
tolerance: {occupied: 0.1}
