"""Algorithms whose moves can be read off, for tests of combinators."""

import jax.numpy as jnp

import jaxopt_hybrid as jh
from jaxopt_hybrid.core.algorithm import Algorithm, Population

# The value is the first coordinate. No probe changes the second, so it names a member.
SLOPE = jh.Problem(lambda x: x[0], [(-1000, 1000), (0, 1)])


class Slide(Algorithm):
    """The first `alive` rows are members. Each moves by `by`, plus `late` times the progress."""

    population: int = 6
    by: float = 0.0
    late: float = 0.0
    alive: int = 1000

    def init(self, key, x, fitness, ledger):
        return Population(x, jnp.where(self.live(None), fitness, jnp.inf))

    def step(self, key, state, ledger):
        x = state.x.at[:, 0].add(self.by + self.late * ledger.progress)
        fitness, ledger = ledger.evaluate(x, self.live(state))
        return Population(x, fitness), ledger

    def live(self, state):
        return jnp.arange(self.size) < self.alive
