"""The default algorithm."""

from jaxopt_hybrid.core.algorithm import Algorithm, Recipe
from jaxopt_hybrid.hybrids.hssoga import HSSOGA


class Auto(Recipe):
    """The default for a problem about which nothing is known: corrected HSSOGA."""

    def build(self, dim: int, max_evals: int | None) -> Algorithm:
        return HSSOGA(variant="corrected")
