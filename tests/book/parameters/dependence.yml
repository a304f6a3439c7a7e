dependence:
  claims: "Lomax(shape=3.5, scale=5)"
  waits: "Exponential(mean=0.5)"
  copula: "GumbelCopula(theta=1.5)"
  loading: 0.4
  horizon: 2
  u: 3
  n: 5000
