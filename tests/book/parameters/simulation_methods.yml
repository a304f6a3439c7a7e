simulation_methods: {claims: "Gamma(shape=2, scale=1.5)", rate: 2, premium: 7, interest: 0.1, u: [1, 8], runs: 20, seed: 7}
