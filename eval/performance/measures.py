"""What every part of `speed` yields for one network, and how the networks' numbers become a line of the table."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...network import Channels, Scenario, split_seeds
from ...network.channels import check_channels
from ...support.arrays import Reals
from ...support.comparison import paired_difference
from ...support.timing import duration
from ..networks import Networks
from ..paper.experiments import SHARES


class Measure(NamedTuple):
    label: str
    form: str  # one of `FORMS`
    value: float
    base: float = 1.0  # what it is compared with


Measures = Iterator[Measure]

# From the values and the bases of all networks to the text.
FORMS: dict[str, Callable[[Reals, Reals], str]] = {
    "time": lambda seconds, _: duration(seconds.mean()),
    "cost": lambda seconds, base: f"{seconds.mean() / base.mean():,.2f}× ({duration(seconds.mean())})",
    "speed": lambda seconds, base: f"{base.mean() / seconds.mean():,.0f}× ({duration(seconds.mean())})",
    "pace": lambda steps, _: f"{np.median(steps):,.0f} steps a second",
    "ratio": lambda values, base: f"{np.median(values / base):.2f}×",
    "memory": lambda mib, _: f"{mib.max():,.2f} MiB",
    "rate": lambda rates, _: f"{rates.mean():.2f} bit/s/Hz",
    "share": lambda part, whole: (
        f"{(part / whole).mean():.2%} on average, {(part / whole).min():.2%} at worst"
    ),
    "change": lambda values, base: f"{paired_difference(values, base, relative=True):.3%}",
    "error": lambda errors, _: f"within {errors.max():.1e}",
    "count": lambda some, of: f"{some.sum():.0f} of {of.sum():.0f}",
}


def seed_of(index: int) -> int:
    return split_seeds("test", 1, index)[0]


def network_of(index: int, scenario: Scenario | None = None) -> Channels:
    """A test network, by default of Table 1. They take the paper's shares of uplink UEs in turn."""
    return check_channels(Networks(index + 1, scenario or Scenario(), SHARES).load(index))
