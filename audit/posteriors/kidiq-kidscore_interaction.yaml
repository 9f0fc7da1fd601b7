title: Children's test scores, with an interaction
target:
  data: data.json
  variables:
    beta: {size: 4}
  prior:
    sigma: half_cauchy(2.5)
  likelihood:
    kid_score: normal(columns(1, mom_hs, mom_iq, mom_hs * mom_iq) @ beta, sigma)
