numerical_methods: {claims: "Gamma(shape=2.5, scale=0.8)", rate: 2, premium: 5, interest: 0.1, u: [1, 15], horizon: 3, target: 0.02, n: 5000}
