title: An ARMA(1, 1) series
target:
  data: data.json
  define:
    forecast:
      for: t
      size: T
      first: mu + phi * mu
      next: mu + phi * y[t - 1] + theta * (y[t - 1] - forecast[t - 1])
  prior:
    mu: normal(0, 10)
    phi: normal(0, 2)
    theta: normal(0, 2)
    sigma: half_cauchy(2.5)
  likelihood:
    y: normal(forecast, sigma)
