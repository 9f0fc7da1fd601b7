title: Eight schools, centred
target:
  data: data.json
  variables:
    theta: {size: J}
  prior:
    mu: normal(0, 5)
    tau: half_cauchy(5)
    theta: normal(mu, tau)
  likelihood:
    y: normal(theta, sigma)
