"""The methods that use conventional TDD, in which all APs serve each direction in turn."""

from ..beamforming import Frame
from ..beamforming.mmse import mmse_slot
from ..beamforming.time_division import split_by_ues
from ..network import Wideband
from ..network.wideband import check_any_channels
from ..support.arrays import Bools
from .request import Request


def tdd_method(request: Request) -> Frame:
    return request.task.in_turns(request.channels)


def tdd_mmse_method(request: Request) -> Frame:
    if not request.keep_own_beams:
        return tdd_method(request)
    channels, objective, weights = (
        check_any_channels(request.channels),
        request.task.objective,
        request.weights,
    )

    def solve(eta: Bools) -> Frame:
        if not isinstance(channels, Wideband):
            return mmse_slot(channels, eta, objective, weights)
        slots = [
            mmse_slot(band, eta, objective, weights * band.reachable).slots[0] for band in channels.bands
        ]
        return Frame.of_bands(slots, objective, weights)

    return split_by_ues(channels, solve, weights)
