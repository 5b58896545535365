"""Reading a file without knowing which kind of network it holds."""

from typing import Any

from ...support.storage import PathLike
from ..channels import Channels
from ..gains import Gains
from ..wideband import Wideband
from .channels import Contents, read_entries, read_setups


def load_network(path: PathLike, **options: Any) -> Channels | Wideband | Gains:
    """Read a file of any kind of network.

    Args:
        path: A `.npz`, `.mat` or HDF5 file, or one matrix of gains as `.npy` or CSV.
        **options: Those of `Channels.load` or of `Gains.load`.

    Returns:
        `Channels` if the file has `h_ue_ap`, a `Wideband` if that has several subcarriers, and else `Gains`.
    """
    return network_of(path, read_entries(path, options, None), options)


def load_setups(path: PathLike, **options: Any) -> list[Channels | Wideband | Gains]:
    """Read all networks of a file. If they are too many to hold at once, `ChannelFolder` makes them one by one.

    Args:
        path: As for `load_network`.
        **options: As for `load_network`, such as `axes="ap,ue,setup"`.

    Returns:
        One network for each index of the axis `setup`, or the only one if `axes` names no such axis.
    """
    setups = read_setups(path, options, None)
    return [network_of(path, setups.contents(index), options) for index in setups.indices]


def network_of(path: PathLike, contents: Contents, options: dict[str, Any]) -> Channels | Wideband | Gains:
    if contents.further:
        return Wideband.from_file(path, contents, options)
    kind = Channels if contents.format is Channels.format else Gains
    return kind.from_file(path, contents, options)
