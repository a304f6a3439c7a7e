importance_sampling: {claims: "Lomax(shape=2.5, scale=3)", rate: 2, premium: 5, interest: 0.1, u: [1, 50], n: 500, seed: 7}
