title: Hares and lynxes, by the Lotka-Volterra equations
target:
  data: data.json
  constants: {steps: 10}  # in a year
  variables:
    theta: {size: 4, lower: 0}
    z_init: {size: 2}
    sigma: {size: 2}
  define:
    # With time counted in steps, the log populations follow du/dt = r + A @ exp(u).
    r: "[theta[0], -theta[2]] / steps"
    A: "[[0, -theta[1]], [theta[3], 0]] / steps"
    u:  # Heun's Runge-Kutta method of order three
      for: t
      size: steps * ts[-1] + 1
      first: log(z_init)
      next: u[t - 1] + r + A @ (exp(u[t - 1]) + 3 * exp(u[t - 1]
        + 2 / 3 * (r + A @ exp(u[t - 1] + (r + A @ exp(u[t - 1])) / 3)))) / 4
  prior:
    theta: normal([1, 0.05, 1, 0.05], [0.5, 0.05, 0.5, 0.05])
    z_init: lognormal(log(10), 1)
    sigma: lognormal(-1, 1)
  likelihood:
    y_init: lognormal(u[0], sigma)
    y: lognormal(u[steps * ts], sigma)
