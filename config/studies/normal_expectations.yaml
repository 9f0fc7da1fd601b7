title: A probability and an awkward expectation
description: >
  Odette's first examples. For Z normal with mean 1 and variance 3, the chance that 0 ≤ Z ≤ 3; and
  for the standardised X, the mean of log |X|. Each is a plain average over independent draws.
target:
  variables: [z]
  log_density: normal_logpdf(z, 1, sqrt(3))
  normalized: true
quantities:
  probability: 0 <= z <= 3
  log_abs: log(abs((z - 1) / sqrt(3)))
samplers:
  independent:
    method: direct
    distribution:
      z: normal(1, sqrt(3))
lengths: [1, 10, 100, 1000, 10000]
replicates: 4000
