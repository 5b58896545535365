"""The physics: scenarios, channels, mean gains and their files, and rates."""

from ..support.seeds import split_seeds
from .base import Network
from .channels import Channels
from .correlation import local_scattering
from .estimation import Pilots
from .files.layouts import Stations, read_aps, read_ues
from .files.networks import load_network, load_setups
from .files.sources import ChannelFolder
from .files.stacked import from_stacked
from .gains import Gains
from .laws import Factory
from .mixture import Mixture
from .propagation import Propagation
from .quota import Quota
from .rates import Beams, jain_index, rates, sinrs
from .scenario import ChannelSource, Scenario
from .traffic import Traffic
from .units import ChannelFileWarning
from .wideband import Wideband

__all__ = [
    "Beams",
    "ChannelFileWarning",
    "ChannelFolder",
    "ChannelSource",
    "Channels",
    "Factory",
    "Gains",
    "Mixture",
    "Network",
    "Pilots",
    "Propagation",
    "Quota",
    "Scenario",
    "Stations",
    "Traffic",
    "Wideband",
    "from_stacked",
    "jain_index",
    "load_network",
    "load_setups",
    "local_scattering",
    "rates",
    "read_aps",
    "read_ues",
    "sinrs",
    "split_seeds",
]
