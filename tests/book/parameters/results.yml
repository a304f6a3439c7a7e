results: {rate: 2, premium: 3.6, interest: 0.2, u: [1, 5], seed: 7}
