title: Children's test scores, on standardised predictors
target:
  data: data.json
  variables:
    beta: {size: 4}
    sigma: {lower: 0}
  define:
    school: (mom_hs - mean(mom_hs)) / (2 * sd(mom_hs))
    iq: (mom_iq - mean(mom_iq)) / (2 * sd(mom_iq))
  likelihood:
    kid_score: normal(columns(1, school, iq, school * iq) @ beta, sigma)
