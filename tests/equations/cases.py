"""Small systems by name. Those of one size are rows of one formula, so they compile once."""

import jax.numpy as jnp
import numpy as np

import jaxopt_hybrid as jh

ONE = {
    "square": lambda x, a: x * x - a,
    "huge": lambda x, a: 1e12 * (x * x - a),
    "inverse": lambda x, a: 1 / x,
    "tan": lambda x, a: jnp.tan(x),
    "jump": lambda x, a: jnp.where(x < a, x - a - 1, x - a + 1),
    "decay": lambda x, a: jnp.exp(-x),
    "bump": lambda x, a: (x - a) * jnp.exp(-x * x),
    "log": lambda x, a: jnp.log(x) - a,
    "sqrt": lambda x, a: jnp.sqrt(x) - a,
    "sine": lambda x, a: jnp.sin(a * x),
    "expanded_double": lambda x, a: x * x - 2 * a * x + a * a,
    "expanded_triple": lambda x, a: ((x - 3 * a) * x + 3 * a * a) * x - a**3,
    "cubic": lambda x, a: (x - a[0]) * (x - a[1]) * (x - a[2]),
}
TWO = {
    "circle": lambda x, y, a: (x * x + y * y - 4, y - a),
    "powell": lambda x, y, a: (1e4 * x * y - 1, jnp.exp(-x) + jnp.exp(-y) - 1.0001),
    "valley": lambda x, y, a: (29 / 16 * x**3 - 2 * x * y, y - x * x),
    "ring_and_point": lambda x, y, a: (
        (x * x + y * y - 1) * (x - 2),
        (x * x + y * y - 1) * (y - a),
    ),
    "parallel": lambda x, y, a: (x + y, x + y - a),
}


def _one(x, index, a):
    return jnp.stack([f(x[0], a if name == "cubic" else a[0]) for name, f in ONE.items()])[index]


def _two(x, index, a):
    return jnp.array([f(x[0], x[1], a) for f in TWO.values()])[index]


def system(name, bounds, *a):
    if name in ONE:
        args = list(ONE).index(name), np.resize(np.array(a, float), 3)
        return jh.Problem(_one, bounds, args=args, residual=True)
    return jh.Problem(_two, bounds, dim=2, args=(list(TWO).index(name), float(*a)), residual=True)
