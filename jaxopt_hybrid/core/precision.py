"""The scope in which the friendly calls work in float64 or float32."""

from contextlib import AbstractContextManager
from typing import Any

import jax
import jax.experimental
import numpy as np

# The first name exists from JAX 0.8, the second before it.
_enable_x64: Any = vars(jax if hasattr(jax, "enable_x64") else jax.experimental)["enable_x64"]


def precision(dtype: str) -> AbstractContextManager[None]:
    """Return a scope whose default float is `dtype`. It holds for the calling thread alone."""
    return _enable_x64(dtype == "float64")


def current_dtype() -> str:
    """Return the name of the default float in the caller's scope."""
    return jax.dtypes.canonicalize_dtype(np.float64).name


def check_dtype(dtype: Any) -> str:
    """Return "float32" or "float64" for any spelling of either."""
    try:
        name = np.dtype(dtype).name
    except TypeError:
        name = None
    if name not in ("float32", "float64"):
        raise ValueError(f"dtype must be 'float64' or 'float32', got {dtype!r}")
    return name
