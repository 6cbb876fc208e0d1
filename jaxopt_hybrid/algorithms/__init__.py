"""The plain optimizers. A line here registers a class under its name in lower case."""

from jaxopt_hybrid.algorithms.de import DE as DE
from jaxopt_hybrid.algorithms.ga import GA as GA
from jaxopt_hybrid.algorithms.newton import Newton as Newton
from jaxopt_hybrid.algorithms.pso import PSO as PSO
from jaxopt_hybrid.algorithms.random_search import Random as Random
from jaxopt_hybrid.algorithms.sso import SSO as SSO

__all__ = [name for name, value in globals().items() if isinstance(value, type)]
