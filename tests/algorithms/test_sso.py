"""SSO's step, against its rule in NumPy."""

import jax
import numpy as np
import pytest

from tests import swarm_rules as rules
from tests.swarm_rules import LOWER, UPPER, close, transitions


@pytest.mark.parametrize("variant", ["reference", "corrected", "printed"])
def test_sso_follows_its_rule(x64, variant):
    lowest = []
    for k, before, after, *_ in transitions(f"sso(variant={variant})", 6):
        keep, own, social = rules.sperm_draws(*jax.random.split(k, 3), printed=variant == "printed")
        x, anchor = before.x, before.personal.x
        if variant == "reference":
            anchor = np.minimum(0, before.personal.fitness)[:, None]
        velocity = keep * before.velocity + own * (anchor - x) + social * (before.best.x - x)
        close(after.velocity, velocity)
        close(after.x, (x + velocity).clip(LOWER, UPPER))
        rules.check_bests(before, after)
        lowest.extend(before.personal.fitness)
    assert min(lowest) < 0 < max(lowest)
