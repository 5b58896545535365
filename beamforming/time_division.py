"""The paper's conventional TDD: all APs receive for the share q of the time, and all send for the rest."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from ..network import Network
from ..support.arrays import Bools
from .frame import Frame, lasting
from .objectives import counted_weights
from .solution import FlatView

View = TypeVar("View", bound=Frame)


def split_by_ues(network: Network, solve: Callable[[Bools], View], weights: ArrayLike | None) -> View:
    """The slots of each direction, which `solve` makes from its η. q is the uplink's part of the counted UEs."""
    up, down = (solve(np.full(network.num_aps, receives)) for receives in (True, False))
    ue_weights = counted_weights(weights, network)
    share = float(network.uplink[ue_weights > 0].mean()) if ue_weights.any() else 0.0
    slots = *lasting(up.slots, share), *lasting(down.slots, 1 - share)
    frame = Frame(slots, up.objective, ue_weights)
    if not isinstance(up, FlatView):
        return cast(View, frame)  # on a wide band, `solve` gives plain frames too
    arrays = {name: getattr(up, name) + getattr(down, name) for name in slots[0].beam_arrays()}
    eta = (up if share == 1 else down).eta
    both = vars(frame) | arrays | {"eta": eta}
    return replace(up, **{one.name: both[one.name] for one in fields(up) if one.name in both})
