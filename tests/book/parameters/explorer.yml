explorer: {claims: ["Weibull(shape=0.7, scale=1)", "Gamma(shape=2, scale=2)"], loadings: [0.15, 0.6], horizons: [3], largest_u: 25}
