"""The methods that use conventional TDD, in which all APs serve each direction in turn."""

from ..beamforming import Solution
from ..beamforming.mmse import mmse_slot
from ..beamforming.turns import in_turns
from .request import Request


def tdd_method(request: Request) -> Solution:
    return request.task.in_turns(request.channels)


def tdd_mmse_method(request: Request) -> Solution:
    if not request.keep_own_beams:
        return tdd_method(request)
    channels, weights = request.channels, request.weights
    up, down = (mmse_slot(channels, way, request.task.objective, weights) for way in (True, False))
    return in_turns(channels, up, down, weights)
