# The report's tour. A section is a study in studies/ or a script in workflow/exhibits/<chapter>/.
topics:
  - title: The headline results
    chapter: headlines
    introduction: >
      Three experiments from the texts, at their published size or larger, beside answers that are
      exact.
    sections:
      - chessboard_published
      - chessboard_uniform
      - chessboard_weighted
      - chessboard_weights
      - integration
      - integration_published
      - bimodal
      - bimodal_published

  - title: Independent draws
    chapter: independent_draws
    introduction: >
      Uniform numbers become draws from any law that can be inverted or transformed. An average of n
      of them errs by a constant over √n, in any dimension.
    sections:
      - transforms
      - normal_expectations
      - central_limit
      - integration_densities
      - integration_dimension

  - title: Rejection and importance sampling
    chapter: rejection_and_importance
    introduction: >
      Draw from an easier law, then discard or weight. Both are exact, and both fail in many
      dimensions.
    sections:
      - three_colours
      - rejection_envelope
      - rejection_output
      - half_normal
      - importance_errors
      - curse_of_dimension
      - curse_theory

  - title: Finite Markov chains
    chapter: finite_chains
    introduction: >
      With finitely many states a chain is a matrix, and everything about it can be worked out: where
      it settles, how fast, and how good its time averages are.
    sections:
      - random_walks
      - small_chains
      - equilibrium
      - least_ratio
      - pagerank
      - hastings_matrix
      - circle

  - title: Metropolis, Hastings and Gibbs
    chapter: metropolis_and_gibbs
    introduction: >
      Build a chain whose stationary law is the target. It needs the density only up to a constant,
      and the price is correlation between draws.
    sections:
      - y_cubed
      - y_cubed_table
      - normal_mixture
      - integer_walk
      - retrying
      - kernels
      - gibbs
      - successive_conditionals
      - gibbs_dimensions

  - title: Mixing and tuning
    chapter: mixing
    introduction: >
      The correlation time says how many draws are worth one independent draw. It depends on the
      step, on the target's shape, and most of all on what lies between its modes.
    sections:
      - autoregression
      - chessboard_short
      - chessboard_burn_in
      - chessboard_start
      - step_size
      - step_size_many
      - best_acceptance
      - anisotropy
      - anisotropy_rule
      - dispersed_starts
      - bimodal_separated

  - title: Bayesian examples
    chapter: bayesian
    introduction: A posterior is a prior times a likelihood, over a constant that no sampler needs.
    sections:
      - grid_updating
      - accident_rate
      - accident_posterior
      - noisy_channel
      - noisy_message
      - regression
      - regression_table

  - title: Can error bars be trusted?
    chapter: error_bars
    introduction: >
      One run must estimate its own error. Many runs, and the exact answer, show how often that
      estimate is honest.
    sections:
      - varfact_lags
      - error_bar_audit

# The studies whose results, target or data an exhibit reads.
needs:
  chessboard_published: [chessboard_uniform, chessboard_weighted, chessboard_short]
  chessboard_weights: [chessboard_weighted]
  chessboard_start: [chessboard_burn_in]
  integration_published: [integration]
  bimodal_published: [bimodal]
  central_limit: [normal_expectations]
  rejection_output: [rejection_envelope]
  importance_errors: [half_normal]
  curse_theory: [curse_of_dimension]
  y_cubed_table: [y_cubed]
  best_acceptance: [step_size, step_size_many]
  anisotropy_rule: [anisotropy]
  accident_posterior: [accident_rate]
  noisy_message: [noisy_channel]
  regression_table: [regression]
