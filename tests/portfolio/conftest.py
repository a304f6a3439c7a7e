import pytest

import ruinlib as rl
from ruinlib.resources import DATA


@pytest.fixture(scope="session")
def danish():
    return rl.read_claims(DATA / "danish_fire.csv")
