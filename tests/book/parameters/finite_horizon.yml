finite_horizon:
  claims: "Lomax(shape=2.5, scale=1.5)"
  rate: 2
  premium: 3
  u: 10
  horizon: 4
  target: 0.02
  shock_rate: 0.2
  n: 5000
