import math
import pickle

import numpy as np
import pandas as pd
import pytest

import ruinlib as rl
from ruinlib import Company, Line, Shock
from tests.simulation.horizon.agreement import assert_agrees

UNIT = rl.Exponential(mean=1)
TABLE = {"a": [1, 2, 0, 6], "b": [0, 3, 1, 4]}
SHOCKS = {
    "independent": Shock(rate=1, claims={"a": "Gamma(shape=2, scale=1)", "b": "Lomax(shape=4, scale=3)"}),
    "shared": Shock(rate=1, claims="Lomax(shape=4, scale=6)", lines={"a": 0.7, "b": 0.3}),
    "table": Shock(rate=1, table=pd.DataFrame(TABLE)),
}


def company(*shocks, reserve=6, interest=0):
    lines = {
        "a": Line(claims=UNIT, rate=1, loading=0.3, reserve=reserve),
        "b": Line(claims="Gamma(shape=2, scale=0.5)", rate=2, loading=0.2, reserve=reserve),
    }
    return Company(lines=lines, shocks=list(shocks), interest=interest)


def test_a_company_of_one_line_is_its_risk_model():
    firm = Company(lines={"only": Line(claims=UNIT, rate=2, premium=3, reserve=5)}, interest=0.05)
    model = rl.RiskModel(claims=UNIT, rate=2, premium=3, interest=0.05)
    assert firm.model() == firm.model("only") == model
    for of in ("only", "pooled", "any", "all"):
        assert firm.ruin_probability(of).value == rl.ruin_probability(model, 5).value
    assert firm.required_capital(0.01, "any").value == rl.required_capital(model, 0.01).value
    assert firm.pooling_saving(0.01).covers(0)


def test_independent_lines_multiply():
    lines = {
        "light": Line(claims=UNIT, rate=1, premium=1.5, reserve=20),
        "heavy": Line(claims="Lomax(shape=2, scale=1)", rate=1, premium=1.5, reserve=500),
        "early": Line(claims=UNIT, rate=1, premium=6, reserve=10),
    }
    firm = Company(lines=lines)
    each = np.array([firm.ruin_probability(name, horizon=4).value for name in lines])
    assert each.prod() < 1e-14
    assert_agrees(firm.ruin_probability("all", horizon=4, n=200_000, rng=1), each.prod(), within=0.015)
    assert_agrees(
        firm.ruin_probability("any", horizon=4, n=50_000, rng=1), 1 - np.prod(1 - each), within=0.006
    )


def test_the_pool_is_the_compound_poisson_model_of_all_claims():
    firm = company(
        Shock(rate=1, claims={"a": UNIT, "b": UNIT}),
        Shock(rate=0.5, claims=UNIT, lines=["a", "b"]),
        Shock(rate=0.5, table=TABLE),
    )
    laws = [UNIT, "Gamma(shape=2, scale=0.5)", "Gamma(shape=2, scale=1)", "Exponential(mean=2)"]
    claims = rl.Mixture(laws=[*laws, "Empirical(sample=[1, 5, 1, 10])"], weights=[0.2, 0.4, 0.2, 0.1, 0.1])
    premium = 1.3 * (1 + 1 + 0.5 + 0.5 * 9 / 4) + 1.2 * (2 + 1 + 0.5 + 0.5 * 2)
    model = rl.RiskModel(claims=claims, rate=5, premium=premium)
    for horizon in (2, math.inf):
        expected = rl.ruin_probability(model, 12, horizon=horizon, rtol=1e-4).value
        assert firm.ruin_probability(horizon=horizon, rtol=1e-4).value == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("kind", SHOCKS)
def test_paths_of_all_lines_agree_with_the_model_of_each(kind):
    firm = company(SHOCKS[kind], reserve=12)
    truth = {of: firm.ruin_probability(of, horizon=1, rtol=1e-3) for of in ("a", "b", "pooled")}
    for of, expected in truth.items():
        assert_agrees(firm.given_ruin(of, horizon=1, rtol=0.015, rng=1).probability, expected, within=0.01)
    either, both = (firm.ruin_probability(of, horizon=1, n=150_000, rng=1) for of in ("any", "all"))
    gap = either.value + both.value - truth["a"].value - truth["b"].value
    assert abs(gap) < 4 * math.hypot(either.error, both.error) < 0.02 * either.value
    assert truth["pooled"].value < either.value


def test_tilted_paths_agree_with_crude_ones_under_interest():
    firm = company(*SHOCKS.values(), reserve=10, interest=0.1)
    tilted, crude = (
        firm.ruin_probability("all", horizon=1, method=method, n=n, rng=1)
        for method, n in (("auto", 100_000), ("crude", 1_000_000))
    )
    assert (tilted.method, crude.method) == ("importance", "crude")
    assert_agrees(tilted, crude, within=0.02)


def twins(reserve):
    lines = {name: Line(premium=1.5, reserve=reserve) for name in "ab"}
    return Company(lines=lines, shocks=[Shock(rate=1, claims=UNIT, lines=["a", "b"])])


def test_lines_that_share_every_claim_fall_together_and_pooling_saves_nothing():
    firm = twins(40)
    one = firm.ruin_probability("a", horizon=5)
    for of in ("any", "all"):
        assert_agrees(firm.ruin_probability(of, horizon=5, n=100_000, rng=1), one, within=0.015)
    saving = firm.pooling_saving(0.01, horizon=5)
    assert saving.covers(0)
    assert saving.error < 0.01
    ruin = firm.given_ruin("all", horizon=5, rng=1)
    assert_agrees(ruin.reserves["a"].mean(), -1, within=0.01)
    assert_agrees(ruin.reserves["pooled"].median(), -2 * math.log(2), within=0.01)


@pytest.mark.parametrize(("of", "line_target"), [("any", 1 - math.sqrt(0.98)), ("all", math.sqrt(0.02))])
def test_joint_capital_of_independent_equal_lines(of, line_target):
    firm = Company(lines={name: Line(claims=UNIT, rate=1, premium=1.2, reserve=1) for name in "ab"})
    expected = 2 * firm.required_capital(line_target, "a", horizon=3).value
    assert_agrees(firm.required_capital(0.02, of, horizon=3, rng=1), expected, within=0.008)


def test_pooling_equal_independent_lines_saves_about_one_capital():
    firm = Company(lines={name: Line(claims=UNIT, rate=1, premium=1.5) for name in "ab"})
    capital = 3 * np.log(2 / 3 / np.array([0.01, 0.001]))
    assert firm.pooling_saving([0.01, 0.001]).value == pytest.approx(capital, rel=1e-6)


def test_an_infinite_mean_gives_an_infinite_mean_reserve():
    lines = {
        "wild": Line(claims="Lomax(shape=0.9, scale=1)", rate=1, premium=1, reserve=50),
        "tame": Line(claims=UNIT, rate=1, premium=0.5, reserve=5),
    }
    ruin = Company(lines=lines).given_ruin("any", horizon=1, n=5000, rng=1)
    assert ruin.deficit.mean().value == math.inf
    assert ruin.reserves["wild"].mean().value == ruin.reserves["pooled"].mean().value == -math.inf
    assert math.isfinite(ruin.reserves["tame"].mean().value)


def test_a_pool_whose_law_cannot_be_tabulated_is_simulated():
    observed = rl.Empirical(sample=UNIT.ppf((np.arange(2000) + 0.5) / 2000))
    found = company(Shock(rate=1, claims={"a": observed, "b": UNIT})).ruin_probability(
        horizon=1, n=100_000, rng=1
    )
    smooth = company(Shock(rate=1, claims={"a": UNIT, "b": UNIT})).ruin_probability(horizon=1)
    assert_agrees(found, smooth, within=0.01)


def test_a_line_that_nothing_hits_is_never_ruined():
    firm = Company(lines={"a": Line(claims=UNIT, rate=1, premium=1, reserve=2), "idle": Line(premium=1)})
    assert firm.ruin_probability("idle").value == firm.ruin_probability("all", horizon=1).upper == 0
    assert_agrees(
        firm.ruin_probability("any", horizon=1, rng=1), firm.ruin_probability("a", horizon=1), within=0.01
    )


def test_a_probability_below_floating_point_is_zero():
    assert company(reserve=5000).ruin_probability("any", horizon=1, n=100, rng=1).upper == 0


def test_a_company_is_a_value():
    firm = company(*SHOCKS.values())
    assert pickle.loads(pickle.dumps(firm)) == firm != company()
    assert "lines={'a': 0.7, 'b': 0.3}" in repr(firm)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: company(Shock(rate=1, claims=UNIT, lines=["a", "boat"])), "unknown line 'boat'"),
        (lambda: company().ruin_probability("boat"), "Unknown line 'boat'"),
        (lambda: company().ruin_probability("any", horizon=-1), "horizon must be zero or more"),
        (lambda: company().ruin_probability("a", horizon=-1), "horizon must be zero or more"),
        (lambda: company().ruin_probability("all"), "finite horizon"),
        (lambda: company().ruin_probability("all", horizon=1, method="numerical"), "Unknown method"),
        (lambda: company().ruin_probability("all", horizon=1, seed=1), "Unknown option 'seed'"),
        (lambda: company().required_capital(2, "any", horizon=1), "target must lie"),
        (lambda: company(reserve=0).required_capital(0.1, "any", horizon=1), "positive reserve"),
        (lambda: company().given_ruin("any", horizon=0), "impossible"),
        (lambda: Company(lines={}), "at least one"),
        (lambda: Company(lines={"pooled": Line(premium=1)}), "name must be"),
        (lambda: Company(lines={"a": UNIT}), "must be a Line"),
        (lambda: Company(lines={"a": Line(claims="Lomax(shape=1, scale=1)", rate=1, loading=0)}), "line 'a'"),
        (lambda: Line(claims=UNIT, premium=1), "claims and rate together"),
        (lambda: Line(premium=1, reserve=-1), "reserve must be zero or more"),
        (lambda: Shock(rate=0, table=TABLE), "rate must be positive"),
        (lambda: Shock(rate=1, claims=UNIT), "Give lines"),
        (lambda: Shock(rate=1, claims=UNIT, lines="ab"), "list of names"),
        (lambda: Shock(rate=1, claims=UNIT, lines=["a", "a"]), "once"),
        (lambda: Shock(rate=1, table={"a": [1, 2], "b": [1]}), "equally long"),
        (lambda: Shock(rate=1, table={"a": [1, math.nan]}), "column 'a' holds a NaN"),
        (lambda: Shock(rate=1, table={"a": [1, -2]}), "negative"),
        (lambda: Shock(rate=1, table=np.ones((3, 2))), "DataFrame or a mapping"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(rl.ModelError, match=cause):
        call()
