"""True values from formulas that share no code with the library, worked out in high precision."""

import mpmath


def unit_claims(rho, u):
    """ψ(u) for claims of 1 under Poisson arrivals: Erlang's alternating sum."""
    with mpmath.workdps(40 + int(4 * u)):
        rho, u = mpmath.mpf(rho), mpmath.mpf(u)
        terms = (
            (rho * (k - u)) ** k / mpmath.factorial(k) * mpmath.exp(rho * (u - k)) for k in range(int(u) + 1)
        )
        return 1 - (1 - rho) * mpmath.fsum(terms)


def segerdahl(rate, premium, interest, u):
    """ψ(u) for Exp(1) claims with interest."""
    shape, start = mpmath.mpf(rate) / interest, mpmath.mpf(premium) / interest
    return shape * mpmath.gammainc(shape, start + u) / mpmath.gammainc(shape + 1, start)


def survival_from_zero(exponent, rate, premium, interest):
    """1 − ψ(0) with interest, by Sundt and Teugels. `exponent(v)` is ∫ sf(x) (1 − exp(−vx)) / x dx."""
    integral = mpmath.quad(
        lambda v: mpmath.exp((rate * exponent(v) - premium * v) / interest), [0, 0.01, 0.1, 1, 10, 100]
    )
    return interest / (premium * integral)


def slope(function, x):
    """The derivative from the right."""
    with mpmath.workdps(60):
        step = mpmath.mpf(10) ** -18
        return float((function(x + step) - function(mpmath.mpf(x))) / step)
