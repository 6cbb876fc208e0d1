"""Five problems of mechanical design. Each has a cost, and constraints that hold where ≤ 0.

The constraints are scaled to be of order one.
"""

import math

import jax.numpy as jnp
from jax import Array


def spring(x: Array) -> Array:
    """The weight of a tension spring, from its wire diameter, coil diameter and active coils.

    The problem of Belegundu (1982) and Arora (1989).
    """
    wire, coil, turns = x
    return (turns + 2) * coil * wire**2


def spring_constraints(x: Array) -> Array:
    """Deflection, shear stress, surge frequency and outer diameter."""
    wire, coil, turns = x
    stress = (4 * coil**2 - wire * coil) / (12566 * wire**3 * (coil - wire)) + 1 / (5108 * wire**2)
    return jnp.stack(
        [
            1 - coil**3 * turns / (71785 * wire**4),
            stress - 1,
            1 - 140.45 * wire / (coil**2 * turns),
            (wire + coil) / 1.5 - 1,
        ]
    )


def gear_train(x: Array) -> Array:
    """(1/6.931 − x₂x₃/(x₁x₄))²: the error in the ratio of four gears, from their teeth.

    The problem of Sandgren (1990).
    """
    return (1 / 6.931 - x[1] * x[2] / (x[0] * x[3])) ** 2


def welded_beam(x: Array) -> Array:
    """The cost of a welded beam, from the weld's size and length and the bar's height and width.

    The form of Coello (2000).
    """
    weld, length, height, width = x
    return 1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length)


def welded_beam_constraints(x: Array) -> Array:
    """Shear stress, bending stress, weld within bar, cost, least weld, deflection and buckling."""
    weld, length, height, width = x
    load, span, young, rigidity = 6000.0, 14.0, 30e6, 12e6
    throat, arm = math.sqrt(2) * weld * length, (weld + height) / 2
    radius = jnp.sqrt(length**2 / 4 + arm**2)
    polar_moment = 2 * throat * (length**2 / 12 + arm**2)
    direct, torsion = load / throat, load * (span + length / 2) * radius / polar_moment
    shear = jnp.sqrt(direct**2 + direct * torsion * length / radius + torsion**2)
    bending = 6 * load * span / (width * height**2)
    deflection = 4 * load * span**3 / (young * height**3 * width)
    twist = 1 - height / (2 * span) * math.sqrt(young / (4 * rigidity))
    buckling_load = 4.013 * young * height * width**3 / (6 * span**2) * twist
    return jnp.stack(
        [
            shear / 13600 - 1,
            bending / 30000 - 1,
            weld - width,
            (0.10471 * weld**2 + 0.04811 * height * width * (14 + length)) / 5 - 1,
            0.125 - weld,
            deflection / 0.25 - 1,
            1 - buckling_load / load,
        ]
    )


def pressure_vessel(x: Array) -> Array:
    """The cost of a vessel, from the thicknesses of shell and heads, its radius and its length.

    The problem of Sandgren (1990), and of Kannan and Kramer (1994).
    """
    shell, head, radius, length = x
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return material + 3.1661 * shell**2 * length + 19.84 * shell**2 * radius


def pressure_vessel_constraints(x: Array) -> Array:
    """The shell's thickness, the heads' thickness, volume and length."""
    shell, head, radius, length = x
    volume = math.pi * radius**2 * (length + 4 / 3 * radius)
    return jnp.stack(
        [0.0193 * radius - shell, 0.00954 * radius - head, 1 - volume / 1296000, length / 240 - 1]
    )


def helical_spring(x: Array) -> Array:
    """The volume of a closed-coil spring, from its wire diameter, coil diameter and active coils.

    The spring of Sandgren (1990), in centimetres and kilograms-force.
    """
    return math.pi**2 / 4 * spring(x)


def helical_spring_constraints(x: Array) -> Array:
    """Stress, free length, wire and outer diameter, index, and preload and working deflection."""
    wire, coil, turns = x
    load, preload, strength, rigidity = 453.6, 136.08, 13288.02, 808543.6
    index = coil / wire
    wahl_factor = (4 * index - 1) / (4 * index - 4) + 0.615 / index
    stiffness = rigidity * wire**4 / (8 * turns * coil**3)
    free_length = load / stiffness + 1.05 * (turns + 2) * wire
    return jnp.stack(
        [
            8 * wahl_factor * load * coil / (math.pi * wire**3 * strength) - 1,
            free_length / 35.56 - 1,
            1 - wire / 0.508,
            (coil + wire) / 7.62 - 1,
            1 - index / 3,
            preload / stiffness / 15.24 - 1,
            1 - (load - preload) / stiffness / 3.175,
        ]
    )
