"""Variants of an algorithm, for every combination of some options."""

import dataclasses
import itertools
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from jaxopt_hybrid import registry
from jaxopt_hybrid.core.algorithm import Algorithm
from jaxopt_hybrid.core.options import Options


def sweep(algorithm: str | Algorithm, /, **options: Any) -> dict[str, Algorithm]:
    """Return a labelled variant for each combination of the options' values, for `study`.

    Variants that differ only in rates, such as PSO's c1, run as one compiled batch. Each size or
    word compiles once more.

    Args:
        algorithm: A name, as `algorithm` takes it, or an `Algorithm`.
        **options: A list of values for each option, or one value for all variants. A part of a
            hybrid takes algorithms, their names, or another sweep.

    Example:
        >>> list(sweep("pso", population=[20, 50], c1=1.0))
        ['pso(population=20, c1=1.0)', 'pso(population=50, c1=1.0)']
    """
    base = registry.algorithm(algorithm)
    parts = {f.name for f in dataclasses.fields(base) if f.metadata.get("part")}
    axes = [_values(name, given, name in parts) for name, given in options.items()]
    combinations = (dict(zip(options, values, strict=True)) for values in itertools.product(*axes))
    variants: dict[str, Algorithm] = {}
    for variant in (base.with_options(**combination) for combination in combinations):
        if variants.setdefault(label := _label(variant, options), variant) != variant:
            raise ValueError(f"two variants are both called {label}; label them in a dictionary")
    return variants


def _values(name: str, given: Any, is_part: bool) -> list[Any]:
    if isinstance(given, Mapping):
        given = given.values()
    elif hasattr(given, "tolist"):
        given = given.tolist()
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values:
        raise ValueError(f"{name} has no values to sweep; give at least one")
    return [registry.algorithm(v) if is_part and isinstance(v, str) else v for v in values]


def _label(variant: Algorithm, swept: Collection[str]) -> str:
    """Return the variant's name, with the swept options shown even at their defaults."""
    words = []
    for field in dataclasses.fields(variant):
        value = getattr(variant, field.name)
        text = value.name if isinstance(value, Options) else str(value)
        if field.default is dataclasses.MISSING:
            words.append(text)
        elif field.name in swept or value != field.default:
            words.append(f"{field.name}={text}")
    return type(variant).__name__.lower() + (f"({', '.join(words)})" if words else "")
