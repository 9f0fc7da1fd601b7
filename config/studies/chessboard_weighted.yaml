title: Occupied squares when each one costs exp(−K)
description: >
  Now a board with n pieces has weight exp(−K n). One can weight the draws of the uniform chain, or
  add the Metropolis test to each flip. Both are right in the limit; only one gets there.
  Karandikar does not give K; 1 is the value whose exact mean matches the published table.
target:
  model: chessboard
  constants: {size: 25, K: 1}
samplers:
  metropolis: {method: flip, probability: 0.95}
  reweighted:
    method: flip
    probability: 0.95
    reweight_from: {K: 0}
burn_in: 1000
lengths: [1e3, 2e3, 4e3, 5e3, 1e4, 2e4, 4e4, 5e4, 1e5, 2e5, 4e5, 5e5, 1e6, 2e6, 4e6, 5e6, 1e7]
replicates: 1000
tolerance: {occupied: 0.1}
