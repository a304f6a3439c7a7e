stability:
  claims: "Lomax(shape=3, scale=2)"
  premium: 2.5
  perturbed_claims: "Lognormal(meanlog=-0.5, sdlog=1)"
  perturbed_waits: "Gamma(shape=1.2, scale=0.85)"
  epsilon: 0.2
  u: 3
  seed: 5
