"""The settings of the priced start."""

from typing import NamedTuple


class StartSettings(NamedTuple):
    """How the priced start runs. No rounds stand for the paper's start, from maximum ratio."""

    rounds: int
    # A stream's AP-to-AP interference over the noise, to which the first and the last round soften it.
    first_ceiling: float = 0.4
    last_ceiling: float = 150.0
    price_exponent: float = 0.7  # ν ← ν · power^this
    first_noise: float = 1.0  # the first round's thermal noise, which falls to the true one
    first_relief: float = 0.0  # the first round prices interference as if no SINR were above 1 / this
