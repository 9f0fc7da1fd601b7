# What `mcmc league` runs. Each target becomes one study for each group of samplers.

# The files in targets/, in the order of the page. A title names the difficulty.
#
# Each has one vector, `x`, so that a sampler's formulas can serve them all. Each also has a wide
# `prior`, from which tempering and smc set out. Where the law is stated outright, `log_density`
# takes that prior away again.
targets:
  - scale
  - correlation
  - dimension
  - banana
  - funnel
  - heavy_tails
  - skew
  - bound
  - integers
  - near_modes
  - far_modes
  - regression

replicates: 64

# A study has one set of lengths. Samplers that spend less on a draw get longer runs, or they would
# be doubted merely for having a smaller budget.
groups:
  steps:
    title: samplers that take single steps
    burn_in: 8000
    lengths: [1000, 8000, 64000]
    samplers:
      random_walk: {method: random_walk, adapt: true, transform: true}
      ensemble: {method: ensemble, transform: true}
      mala: {method: mala}
      barker: {method: barker}
    fallbacks:  # for a target that refuses the settings above: steps of an integer cannot adapt
      random_walk: {method: random_walk}
  paths:
    title: trajectories and slices
    burn_in: 1000
    lengths: [1000, 8000]
    samplers:
      hmc: {method: hmc}
      nuts: {method: nuts}
      slice: {method: slice, adapt: true, transform: true}
      gibbs: {method: gibbs}
  ladders:
    title: tempering and smc
    burn_in: 1000
    lengths: [500, 2000]
    except:
      far_modes: {lengths: [1000, 8000]}  # the weight of a mode takes hundreds of round trips
    samplers:
      tempering: {method: tempering}
      smc: {method: smc}

# A user's sampler runs as long as the built-in one of its method. These are for any other method.
others:
  burn_in: 1000
  lengths: [1000, 8000]
