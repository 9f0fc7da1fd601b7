title: Asymmetric proposals, mixtures and cycles
description: >
  Each kernel here leaves the standard normal invariant. The drifting and the independent proposals
  both lean to the right, and the Hastings factor puts that straight. A mixture or a cycle of
  invariant kernels is invariant too.
target:
  variables: [x]
  log_density: -x**2 / 2
quantities:
  mean: x
  variance: x**2
samplers:
  drifting: &drifting
    method: metropolis_hastings
    proposal:
      x: normal(x + 0.5, 1.5)
  jump: &jump
    method: independence
    proposal:
      x: normal(1, 2)
  mixture: {method: mixture, of: [*drifting, *jump]}
  cycle: {method: cycle, of: [*drifting, *jump]}
burn_in: 200
lengths: [100, 1000, 10000]
replicates: 512
