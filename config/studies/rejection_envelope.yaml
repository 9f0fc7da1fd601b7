title: Rejection, and an envelope that is too low
description: >
  The target is exp(−x²/2) for x ≥ 0, without its constant, and proposals are exponential. The
  envelope holds from a bound of √e ≈ 1.65. A higher bound only wastes proposals; a lower one gives
  draws from the wrong law, and no length mends that.
target:
  variables:
    x: {lower: 0}
  density: exp(-x**2 / 2)
quantities:
  mean: x
samplers:
  rejection:
    method: rejection
    allow_violation: true
    bound: 2
    proposal:
      x: exponential(1)
lengths: [100, 1000, 10000]
replicates: 256
sweep:
  samplers.rejection.bound: [0.8, 1.2, 1.65, 3, 6]
