queue_duality:
  service: "Lomax(shape=3, scale=2)"
  rate: 1.2
  x: 3
  horizon: 4
  n: 50000
  seed: 5
