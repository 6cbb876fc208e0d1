"""A real-coded genetic algorithm."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_hybrid.algorithms.operators.selection import fittest, roulette, worst_finite
from jaxopt_hybrid.algorithms.operators.variation import blend, perturb_genes, swap_genes
from jaxopt_hybrid.core.algorithm import Algorithm
from jaxopt_hybrid.core.draws import below
from jaxopt_hybrid.core.ledger import Ledger
from jaxopt_hybrid.core.options import choice, count, rate
from jaxopt_hybrid.core.ranking import rows


class GAState(NamedTuple):
    """The members, and the worst finite fitness ever seen."""

    x: Array
    fitness: Array
    worst: Array


class GA(Algorithm):
    """Genetic algorithm, on real numbers.

    Holland (1992), "Genetic algorithms", in the form of Raj, Ahmedy, Idris and Noor (2022), "A
    hybrid sperm swarm optimization and genetic algorithm for unimodal and multimodal optimization
    problems". Each step:

    1. Parents are drawn by roulette, with weights exp(−pressure·f/|W|). W is the worst fitness
       seen. The authors divide by W itself, which prefers worse members when W is negative.
    2. Each pair has two children.
    3. Mutants are copies of members chosen uniformly, with a normal draw added to some genes.
    4. The best of the members, children and mutants survive, best first.

    Args:
        population: The number of members.
        crossover_rate: Children a step, as a share of the population, rounded to pairs.
        mutation_rate: Mutants a step, as a share of the population.
        pressure: How strongly the roulette prefers good members.
        crossover: "blend" mixes each gene with a weight uniform on [−reach, 1 + reach]; "uniform"
            swaps each gene with probability 1/2.
        reach: How far past its parents a blended child may lie.
        sigma: A mutation's standard deviation, as a share of the box's width.
        gene_rate: The share of a mutant's genes that change, rounded up, and at least one.
    """

    population: int = count(100, least=2)
    crossover_rate: float = rate(0.7, 0, 1, static=True)
    mutation_rate: float = rate(0.3, 0, 1, static=True)
    pressure: float = rate(8.0, low=0)
    crossover: str = choice("blend", "uniform")
    reach: float = rate(0.4, low=0)
    sigma: float = rate(0.1, low=0)
    gene_rate: float = rate(0.0, 0, 1, static=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.cost:
            raise ValueError(
                "ga makes no children and no mutants at these rates; "
                "raise crossover_rate, mutation_rate or population"
            )

    @property
    def _pairs(self) -> int:
        return math.floor(self.crossover_rate * self.population / 2 + 0.5)

    @property
    def _mutants(self) -> int:
        return math.floor(self.mutation_rate * self.population + 0.5)

    @property
    def cost(self) -> int:
        return 2 * self._pairs + self._mutants

    def init(self, key: Array, x: Array, fitness: Array, ledger: Ledger) -> GAState:
        return GAState(*fittest(x, fitness, self.size), worst_finite(fitness))

    def step(self, key: Array, state: GAState, ledger: Ledger) -> tuple[GAState, Ledger]:
        box = ledger.box
        spin, cross, copy, mutate = jax.random.split(key, 4)
        parents = roulette(spin, self._weights(state), 2 * self._pairs)
        first, second = (rows(state.x, half) for half in jnp.split(parents, 2))
        if self.crossover == "blend":
            children = blend(cross, first, second, self.reach)
        else:
            children = swap_genes(cross, first, second)
        copies = rows(state.x, below(copy, (self._mutants,), self.size))
        genes = max(1, math.ceil(round(self.gene_rate * box.dim, 9)))
        mutants = perturb_genes(mutate, copies, genes, self.sigma * box.width)

        x = box.clip(jnp.concatenate([children, mutants]))
        fitness, ledger = ledger.evaluate(x)
        pool = jnp.concatenate([state.x, x]), jnp.concatenate([state.fitness, fitness])
        worst = jnp.maximum(state.worst, worst_finite(fitness))
        return GAState(*fittest(*pool, self.size), worst), ledger

    def _weights(self, state: GAState) -> Array:
        best = jnp.min(state.fitness)
        scale = jnp.abs(jnp.where(state.worst == 0, best, state.worst))
        weights = jnp.exp(-self.pressure * ((state.fitness - best) / scale))
        return jnp.where(state.fitness == best, 1, jnp.where(weights > 0, weights, 0))
