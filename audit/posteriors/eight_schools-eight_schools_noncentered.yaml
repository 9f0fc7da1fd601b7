title: Eight schools, non-centred
target:
  data: data.json
  variables:
    z: {size: J}
  define:
    theta: mu + tau * z
  prior:
    mu: normal(0, 5)
    tau: half_cauchy(5)
    z: normal(0, 1)
  likelihood:
    y: normal(theta, sigma)
quantities: {theta: theta, mu: mu, tau: tau}
