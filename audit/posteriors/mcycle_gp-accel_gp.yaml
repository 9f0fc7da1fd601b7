title: A motorcycle crash, with Gaussian processes for the mean and the noise
target:
  data: data.json
  variables:
    sdgp_1: {lower: 0}
    sdgp_sigma_1: {lower: 0}
    zgp_1: {size: NBgp_1}
    zgp_sigma_1: {size: NBgp_sigma_1}
  define:
    spectrum: sqrt(sqrt(2 * pi) * lscale_1) * exp(-(lscale_1 * slambda_1[:, 0])**2 / 4)
    noise_spectrum:
      sqrt(sqrt(2 * pi) * lscale_sigma_1) * exp(-(lscale_sigma_1 * slambda_sigma_1[:, 0])**2 / 4)
    signal: Intercept + Xgp_1 @ (sdgp_1 * spectrum * zgp_1)
    log_noise: Intercept_sigma + Xgp_sigma_1 @ (sdgp_sigma_1 * noise_spectrum * zgp_sigma_1)
  prior:
    Intercept: student_t(3, -13, 36)
    sdgp_1: student_t(3, 0, 36)
    lscale_1: inverse_gamma(1.124909, 0.0177)
    zgp_1: normal(0, 1)
    Intercept_sigma: student_t(3, 0, 10)
    sdgp_sigma_1: student_t(3, 0, 36)
    lscale_sigma_1: inverse_gamma(1.124909, 0.0177)
    zgp_sigma_1: normal(0, 1)
  likelihood:
    Y: normal(signal, exp(log_noise))
