title: Party identification in an election survey
target:
  data: data.json
  variables:
    beta: {size: 9}
    sigma: {lower: 0}
  define:
    age: age_discrete[:, None] == [2, 3, 4]
    X: columns(1, real_ideo, race_adj, age, educ1, gender, income)
  likelihood:
    partyid7: normal(X @ beta, sigma)
