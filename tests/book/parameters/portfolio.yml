portfolio: {start: 1986, end: 1989, loading: 0.05, target: 0.02, horizon: 2, tail_threshold: 5, n: 9, seed: 7}
