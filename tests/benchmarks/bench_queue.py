"""`waiting_times` against SimPy, on the same M/M/1 customers at load 0.8.

SimPy is needed by this benchmark alone: ``pip install simpy``. Neither side is timed drawing its inputs.
"""

import importlib.util
from collections import deque

import numpy as np

import ruinlib as rl

from .measure import timed

CUSTOMERS = 100_000
AIM = 1000


def simpy_waits(arrivals, services):
    import simpy

    environment, waits = simpy.Environment(), []
    server = simpy.Resource(environment)

    def customer(service):
        arrival = environment.now
        with server.request() as turn:
            yield turn
            waits.append(environment.now - arrival)
            yield environment.timeout(service)

    def source():
        for arrival, service in zip(arrivals, services, strict=True):
            yield environment.timeout(arrival - environment.now)
            environment.process(customer(service))

    environment.process(source())
    environment.run()
    return waits


def customers_per_second(serve, arrivals, services, calls):
    seconds, waits = timed(lambda: deque((serve(arrivals, services) for _ in range(calls)), 1), rounds=3)
    return CUSTOMERS * calls / seconds, waits[0]


def main():
    rng = np.random.default_rng(1)
    arrivals, services = np.cumsum(rng.exponential(1.25, CUSTOMERS)), rng.exponential(1, CUSTOMERS)
    ours, waits = customers_per_second(rl.waiting_times, arrivals, services, calls=200)
    print(f"waiting_times: {ours:,.0f} customers a second")
    if importlib.util.find_spec("simpy") is None:
        print("SimPy is not installed, so there is no ratio; `pip install simpy` to measure it.")
        return
    theirs, same = customers_per_second(simpy_waits, arrivals.tolist(), services.tolist(), calls=1)
    np.testing.assert_allclose(same, waits, atol=1e-7)
    print(f"SimPy: {theirs:,.0f} customers a second, with the same waits")
    print(f"waiting_times over SimPy: {ours / theirs:,.0f} times (aim: {AIM:,})")


if __name__ == "__main__":
    main()
