title: Drives to the basket, as a hidden Markov model
target:
  data: data.json
  variables:
    phi: {size: K, lower: 0, ordered: true}
    lambda: {size: K, lower: 0, ordered: true}
  define:
    emission: exponential_logpdf(u[:, None], phi) + exponential_logpdf(v[:, None], lambda)
    forward:
      for: t
      size: N
      first: emission[0]
      next: logsumexp(forward[t - 1, :, None] + log([theta1, theta2]), axis=0) + emission[t]
  prior:
    theta1: dirichlet(alpha[0])
    theta2: dirichlet(alpha[1])
    phi: normal([0, 3], 1)
    lambda: normal([0, 3], 1)
  log_density: logsumexp(forward[-1])
