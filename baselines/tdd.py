"""The methods that use conventional TDD, in which all APs serve each direction in turn."""

from ..beamforming import Frame
from ..beamforming.mmse import mmse_slot
from ..beamforming.time_division import split_by_ues
from ..network.channels import check_channels
from .request import Request


def tdd_method(request: Request) -> Frame:
    return request.task.in_turns(request.channels)


def tdd_mmse_method(request: Request) -> Frame:
    if not request.keep_own_beams:
        return tdd_method(request)
    channels, objective, weights = check_channels(request.channels), request.task.objective, request.weights
    return split_by_ues(channels, lambda eta: mmse_slot(channels, eta, objective, weights), weights)
