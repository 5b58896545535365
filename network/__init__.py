"""The physics: scenarios, channels and their files, and rates."""

from .channels import Channels
from .correlation import local_scattering
from .estimation import Pilots
from .mixture import Mixture
from .quota import Quota
from .rates import Beams, jain_index, rates, sinrs
from .scenario import ChannelSource, Scenario
from .seeds import split_seeds
from .sources import ChannelFolder
from .stacked import from_stacked
from .traffic import Traffic

__all__ = [
    "Beams",
    "ChannelFolder",
    "ChannelSource",
    "Channels",
    "Mixture",
    "Pilots",
    "Quota",
    "Scenario",
    "Traffic",
    "from_stacked",
    "jain_index",
    "local_scattering",
    "rates",
    "sinrs",
    "split_seeds",
]
