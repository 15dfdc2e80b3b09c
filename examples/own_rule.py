"""An own rule. Run it with: natality run --rules examples/own_rule.py"""

import math

import natality as nt


@nt.rule(bound=1.3)
def hurry_when_older(woman):
    """Young mothers wait for the next child, and mothers over 30 hurry."""
    if woman.parity == 0:
        return 1.0
    if woman.age >= 30:
        return 1.3
    return 1 - math.exp(-woman.time_since_birth / 4)
