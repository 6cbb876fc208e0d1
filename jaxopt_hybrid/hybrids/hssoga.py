"""Sperm swarm optimization in relay with a genetic algorithm."""

from jaxopt_hybrid.algorithms.ga import GA
from jaxopt_hybrid.algorithms.sso import SSO
from jaxopt_hybrid.core.algorithm import Algorithm, Recipe
from jaxopt_hybrid.core.options import choice, count, rate
from jaxopt_hybrid.hybrids.relay import Relay


class HSSOGA(Recipe):
    """Hybrid of sperm swarm optimization and a genetic algorithm.

    Raj, Ahmedy, Idris and Noor (2022), "A hybrid sperm swarm optimization and genetic algorithm for
    unimodal and multimodal optimization problems". It is a `Relay` of `GA` and `SSO`, so an
    iteration costs twice the population. The swarm starts at rest, draws its coefficients once for
    each particle, and turns back at walls. It is evaluated as one batch, where the authors update
    the best point after each particle.

    Args:
        population: The size of each of the two populations.
        variant: "reference" is the authors' program, which gave the published results. Its own
            pull is p − v, which **leans toward the origin**. "corrected" pulls by p − x, as the
            paper prints. "printed" is the whole text taken literally: one population, its larger
            coefficients, uniform crossover, and a tenth of the genes mutated.
        crossover_rate: As in `GA`.
        mutation_rate: As in `GA`.
        pressure: As in `GA`.
        reach: As in `GA`.
        sigma: As in `GA`.
        velocity_limit: As in `SSO`.
    """

    population: int = count(100, least=2)
    variant: str = choice("reference", "corrected", "printed")
    crossover_rate: float = rate(0.7, 0, 1, static=True)
    mutation_rate: float = rate(0.3, 0, 1, static=True)
    pressure: float = rate(8.0, low=0)
    reach: float = rate(0.4, low=0)
    sigma: float = rate(0.1, low=0)
    velocity_limit: float = rate(0.1, low=0)

    def build(self, dim: int, max_evals: int | None) -> Algorithm:
        printed = self.variant == "printed"
        genetic = GA(
            population=self.population,
            crossover_rate=self.crossover_rate,
            mutation_rate=self.mutation_rate,
            pressure=self.pressure,
            crossover="uniform" if printed else "blend",
            reach=self.reach,
            sigma=self.sigma,
            gene_rate=0.1 if printed else 0.0,
        )
        swarm = SSO(
            population=self.population,
            variant=self.variant,
            anchor="velocity" if self.variant == "reference" else "personal",
            start_speed=0.0,
            velocity_limit=self.velocity_limit,
            wall="reflect",
            draws="particle",
            remember=printed,
        )
        return Relay(genetic, swarm, take="all" if printed else "better")
