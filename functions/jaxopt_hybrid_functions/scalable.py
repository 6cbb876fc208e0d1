"""Well-known functions of any dimension."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_hybrid_functions.elementary import cospi, sin, sinpi


def positions(x: Array) -> np.ndarray:
    """Return the numbers 1 to d of a point's coordinates, in its precision."""
    return np.arange(1, x.size + 1, dtype=x.dtype)


def sphere(x: Array) -> Array:
    """Σ xᵢ²."""
    return jnp.sum(x * x)


def sum_of_squares(x: Array) -> Array:
    """Σ i·xᵢ²."""
    return jnp.sum(positions(x) * x * x)


def zakharov(x: Array) -> Array:
    """Σ xᵢ² + s² + s⁴, with s = Σ i·xᵢ/2."""
    s = jnp.sum(0.5 * positions(x) * x)
    return sphere(x) + s**2 + s**4


def rosenbrock(x: Array) -> Array:
    """Σ 100(xᵢ₊₁ − xᵢ²)² + (xᵢ − 1)²."""
    return jnp.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2)


def smooth_step(x: Array) -> Array:
    """Σ (xᵢ + 1/2)²: the step function without its floor, as many papers run it."""
    return sphere(x + 0.5)


def griewank(x: Array) -> Array:
    """Σ xᵢ²/4000 − Π cos(xᵢ/√i) + 1."""
    return sphere(x) / 4000 + (1 - jnp.prod(cospi(x * (1 / (math.pi * np.sqrt(positions(x)))))))


def ackley(x: Array) -> Array:
    """20 − 20·exp(−0.2·√mean xᵢ²) + e − exp(mean cos 2πxᵢ)."""
    funnel = 1 - jnp.exp(-0.2 * jnp.sqrt(jnp.mean(x * x)))
    ripples = 1 - jnp.exp(jnp.mean(cospi(2 * x) - 1))
    return 20 * funnel + math.e * ripples


def rastrigin(x: Array) -> Array:
    """Σ xᵢ² − 10·cos 2πxᵢ + 10."""
    return jnp.sum(x * x - 10 * cospi(2 * x) + 10)


def schwefel_226(x: Array) -> Array:
    """−Σ xᵢ·sin √|xᵢ|: Schwefel's problem 2.26."""
    return -jnp.sum(x * sin(jnp.sqrt(jnp.abs(x))))


def schwefel(x: Array) -> Array:
    """418.9829·d − Σ xᵢ·sin √|xᵢ|: problem 2.26, lifted to a minimum just above 0."""
    return 418.9829 * x.size + schwefel_226(x)


def michalewicz(x: Array) -> Array:
    """−Σ sin xᵢ·sin²⁰(i·xᵢ²/π)."""
    turns = x * (1 / math.pi)
    return -jnp.sum(sinpi(turns) * sinpi(positions(x) * turns * turns) ** 20)


def egg_crate(x: Array) -> Array:
    """x₁² + x₂² + 25(sin² x₁ + sin² x₂). Further coordinates are unused."""
    return jnp.sum(x[:2] ** 2 + 25 * sin(x[:2]) ** 2)


def egg_crate_as_run(x: Array) -> Array:
    """x₁² + x₂² + 50·sin x₁²: the form behind the tables of Raj et al. (2022)."""
    return sphere(x[:2]) + 50 * sin(x[0] ** 2)
