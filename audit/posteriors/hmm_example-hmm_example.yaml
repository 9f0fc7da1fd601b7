title: A hidden Markov model with two normal states
target:
  data: data.json
  variables:
    theta1: {size: K, simplex: true}
    theta2: {size: K, simplex: true}
    mu: {size: K, lower: 0, ordered: true}
  define:
    emission: normal_logpdf(y[:, None], mu, 1)
    forward:
      for: t
      size: N
      first: emission[0]
      next: logsumexp(forward[t - 1, :, None] + log([theta1, theta2]), axis=0) + emission[t]
  prior:
    mu: normal([3, 10], 1)
  log_density: logsumexp(forward[-1])
