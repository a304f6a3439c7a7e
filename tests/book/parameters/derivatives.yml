derivatives: {claims: "Gamma(shape=2, scale=1.5)", rate: 2, premium: 8, interest: 0.1, u: [1, 8], seed: 7}
