"""Success-history based adaptive differential evolution with a shrinking population."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_hybrid.algorithms.operators.convergence import collapsed
from jaxopt_hybrid.algorithms.operators.differential import crossing, gains, lehmer, midway, other
from jaxopt_hybrid.algorithms.operators.shrinking import (
    FINAL_SIZE,
    Rows,
    leading,
    over_members,
    scheduled_size,
)
from jaxopt_hybrid.core.algorithm import Algorithm
from jaxopt_hybrid.core.draws import below, normal, uniform
from jaxopt_hybrid.core.ledger import Ledger
from jaxopt_hybrid.core.options import count, rate
from jaxopt_hybrid.core.ranking import order, rows
from jaxopt_hybrid_functions.elementary import cospi, sinpi


class History(NamedTuple):
    """The centres from which F and CR are drawn, and the slot that is written next."""

    weight: Array
    crossover: Array
    slot: Array


class Archive(NamedTuple):
    """Parents that lost to their trials. The first `stored` rows are in use."""

    x: Array
    stored: Array

    def add(self, key: Array, x: Array, mask: Array, capacity: Array) -> "Archive":
        """Put the masked rows into the free places, then over uniformly chosen entries."""
        free = self.stored + jnp.cumsum(mask, dtype=jnp.int32) - 1
        place = jnp.where(free < capacity, free, below(key, mask.shape, capacity))
        # A scatter with repeats has no fixed order, so an earlier row gives way beforehand.
        later = jnp.triu((place[:, None] == place) & mask, 1)
        place = jnp.where(mask & (capacity > 0) & ~later.any(axis=1), place, len(self.x))
        return Archive(self.x.at[place].set(x, mode="drop"), jnp.minimum(free[-1] + 1, capacity))


class ShadeState(NamedTuple):
    """The population, of which the first `members` rows are live, and what it has learned."""

    x: Array
    fitness: Array
    members: Array
    archive: Archive
    history: History


class LSHADE(Algorithm):
    """Success-history based adaptive differential evolution with linear population reduction.

    Tanabe and Fukunaga (2014), "Improving the search performance of SHADE using linear population
    size reduction", as the authors' program behaves. Each member x picks a slot of the history,
    draws F from a Cauchy and CR from a normal distribution around it, of scale 0.1, and makes::

        v = x + F·(p − x) + F·(a − b)

    Here p is one of the best members, a is another member, and b is a third or comes from an
    archive of beaten parents. Crossover, repair and selection are those of `DE`. The means of the
    successful F and CR, weighted by their gains, fill the next slot. The population falls linearly
    to 4 over the budget, and loses its worst. Nothing leans toward the origin.

    Args:
        population: The members at the start. By default 18 for each variable.
        memory: The slots of the history.
        archive_rate: The archive's size as a multiple of the population.
        best_share: The share of the population from which p is drawn.
    """

    population: int | None = count(None, least=FINAL_SIZE)
    memory: int = count(6)
    archive_rate: float = rate(2.6, 0, 100, static=True)
    best_share: float = rate(0.11, 0, 1)

    def prepare(self, dim: int, max_evals: int | None) -> Algorithm:
        return self.with_options(population=self.population or 18 * dim)

    def init(self, key: Array, x: Array, fitness: Array, ledger: Ledger) -> ShadeState:
        blank = jnp.broadcast_to(x[0], (int(self.archive_rate * self.size) + 1, x.shape[1]))
        weight, crossover = (jnp.full(self.memory, m, x.dtype) for m in self._first_centres())
        history = History(weight, crossover, jnp.int32(0))
        return ShadeState(x, fitness, jnp.int32(self.size), Archive(blank, jnp.int32(0)), history)

    def step(self, key: Array, state: ShadeState, ledger: Ledger) -> tuple[ShadeState, Ledger]:
        size, progress = self.size, ledger.progress
        n = jnp.minimum(state.members, (scheduled_size(size, ledger) + 0.5).astype(jnp.int32))
        capacity = (self.archive_rate * n).astype(jnp.int32)
        stored = jnp.minimum(state.archive.stored, capacity)
        ranked = order(state.fitness)
        x = rows(state.x, ranked)
        before = jnp.where(leading(size, n), rows(state.fitness, ranked), jnp.inf)
        pool = jnp.concatenate([x, state.archive.x])

        def visit(part: Rows, new: _Generation, ledger: Ledger) -> tuple[_Generation, Ledger]:
            settings, lead, first, second, cross, shelve = jax.random.split(part.key, 6)
            own, parent = part.numbers, part.of(pool)
            weight, crossover = self._settings(settings, state.history, own.shape, progress)
            p = self._leader(lead, own, n, progress)
            a = other(first, n, own)
            b = other(second, n + stored, own, a)
            b = jnp.where(b < n, b, b - n + size)
            mutant = (
                parent
                + self._pull(weight, progress)[:, None] * (rows(pool, p) - parent)
                + weight[:, None] * (rows(pool, a) - rows(pool, b))
            )
            crossed = crossing(cross, crossover, parent.shape)
            trial = midway(jnp.where(crossed, mutant, parent), parent, ledger.box)
            fitness, ledger = ledger.evaluate(trial, part.wanted)
            kept, won = fitness <= part.of(before), fitness < part.of(before)
            outcome = jnp.stack([fitness, weight, crossover], axis=1)
            archive = new.archive.add(shelve, parent, won, capacity)
            x = part.put(new.x, jnp.where(kept[:, None], trial, parent))
            return _Generation(x, part.put(new.outcomes, outcome, kept), archive), ledger

        outcomes = jnp.stack([before, jnp.zeros_like(before), jnp.zeros_like(before)], axis=1)
        new = _Generation(state.x, outcomes, Archive(state.archive.x, stored))
        new, ledger = over_members(visit, key, size, n, new, ledger)
        fitness, weight, crossover = new.outcomes.T
        history = self._learn(state.history, weight, crossover, gains(before, fitness))
        return ShadeState(new.x, fitness, n, new.archive, history), ledger

    def replace(self, state: ShadeState, x: Array, fitness: Array, mask: Array) -> ShadeState:
        return super().replace(state, x, fitness, mask & self.live(state))

    def live(self, state: ShadeState) -> Array:
        return leading(self.size, state.members)

    def converged(self, state: ShadeState, ledger: Ledger) -> Array:
        return collapsed(state.x, state.fitness, self.live(state), ledger)

    def _first_centres(self) -> tuple[float, float]:
        return 0.5, 0.5

    def _settings(
        self, key: Array, history: History, shape: tuple[int, ...], progress: Array
    ) -> tuple[Array, Array]:
        """Draw F and CR. F is positive without redrawing, by inverting its distribution."""
        pick, cauchy, gauss = jax.random.split(key, 3)
        slot = below(pick, shape, self.memory)
        least = rows(-jnp.arctan(10 * history.weight) / jnp.pi, slot)
        angle = least + (0.5 - least) * uniform(cauchy, shape)
        weight = rows(history.weight, slot) + 0.1 * sinpi(angle) / cospi(angle)
        centre = rows(history.crossover, slot)
        crossover = jnp.where(centre < 0, 0, centre + 0.1 * normal(gauss, shape))
        return jnp.clip(weight, 0, 1), jnp.clip(crossover, 0, 1)

    def _leader(self, key: Array, own: Array, n: Array, progress: Array) -> Array:
        """Draw the rank of p."""
        return below(key, own.shape, jnp.maximum(2, (self.best_share * n + 0.5).astype(jnp.int32)))

    def _pull(self, weight: Array, progress: Array) -> Array:
        """Return the weight of p − x."""
        return weight

    def _blend(self, old: Array, new: Array) -> Array:
        """Return what a slot of the history becomes."""
        return new

    def _learn(self, history: History, weight: Array, crossover: Array, gain: Array) -> History:
        learned = jnp.any(gain > 0)
        written = learned & (jnp.arange(self.memory, dtype=jnp.int32) == history.slot)

        def updated(centres: Array, mean: Array) -> Array:
            return jnp.where(written, self._blend(centres, mean), centres)

        return History(
            updated(history.weight, lehmer(weight, gain, 0.5)),
            updated(history.crossover, lehmer(crossover, gain, -1)),
            (history.slot + learned) % self.memory,
        )


class _Generation(NamedTuple):
    """A generation in the making. A row of `outcomes` is a fitness with the F and CR behind it."""

    x: Array
    outcomes: Array
    archive: Archive
