"""Reading a file without knowing which kind of network it holds."""

from typing import Any

from ...support.storage import PathLike
from ..channels import Channels
from ..gains import Gains
from ..wideband import Wideband
from .channels import read_entries


def load_network(path: PathLike, **options: Any) -> Channels | Wideband | Gains:
    """Read a file of any kind of network.

    Args:
        path: A `.npz`, `.mat` or HDF5 file.
        **options: Those of `Channels.load` or of `Gains.load`.

    Returns:
        `Channels` if the file has `h_ue_ap`, a `Wideband` if that has several subcarriers, and else `Gains`.
    """
    contents = read_entries(path, options, None)
    if contents.further:
        return Wideband.from_file(path, contents, options)
    kind = Channels if contents.format is Channels.format else Gains
    return kind.from_file(path, contents, options)
