title: The short chessboard runs, more precisely
description: >
  The shorter rows of the three tables again, with ten times the text's replicates, so that a gap
  between its figures and ours is not lost in our own noise. At K = 0 both samplers are the uniform
  chain.
target:
  model: chessboard
  constants: {size: 25, K: 0}
samplers:
  metropolis: {method: flip, probability: 0.95}
  reweighted: {method: flip, probability: 0.95, reweight_from: {K: 0}}
burn_in: 1000
lengths: [1e3, 2e3, 4e3, 5e3, 1e4, 2e4, 4e4, 5e4]
replicates: 10000
sweep:
  target.constants.K: [0, 1]
