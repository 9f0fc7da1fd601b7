title: A message over a noisy channel
description: >
  Ten bits were sent, and each was flipped with chance 0.2. In the sender's language a bit repeats
  the last one with chance 0.85. The chains need no normalising constant; the truth sums over all
  1024 messages.
target:
  variables:
    bit: {lower: 0, upper: 1, integer: true, size: 10}
  data: noisy_channel.csv
  log_density: >
    sum(bernoulli_logpdf(bit != received, noise))
    + sum(bernoulli_logpdf(bit[1:] == bit[:-1], repeat))
  constants: {noise: 0.2, repeat: 0.85}
samplers:
  gibbs: {method: gibbs}
  guess:
    method: independence
    proposal:
      bit: bernoulli(0.25 + 0.5 * received)
burn_in: 200
lengths: [500, 5000]
replicates: 256
