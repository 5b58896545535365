"""The peer that a user would write: PyTorch's L-BFGS on the true geometric mean, for M = N = 1.

It starts from regularised zero-forcing, takes MMSE combiners, and keeps each AP within its limit by the
form z · sin‖z‖ / ‖z‖, as `converged` does. Autograd gives the gradient.
"""

import math

import torch
from torch import Tensor

from ...baselines import allocate
from ...beamforming import beamform
from ...beamforming.reduction import make_problem
from ...beamforming.reference.priced_start import zero_forcing
from ...network import Channels
from ...support.arrays import Ints
from ...support.timing import mean_seconds, timed
from .measures import Measure, Measures, network_of

MOST_STEPS = 5000


class _ReachedError(Exception):
    """Leaves torch's loop, which has no other way out."""


def _reaches(channels: Channels, eta: Ints, target: float) -> bool:
    """Climb until the geometric mean is `target` bit/s/Hz, or for `MOST_STEPS`."""
    problem = make_problem(channels, eta == 0, eta == 1, channels.reachable.astype(float))
    downlink, uplink = (torch.tensor(links[..., 0].T) for links in (problem.downlink, problem.uplink))
    ap_cross = torch.tensor(problem.ap_cross)
    ue_cross = torch.tensor(problem.ue_cross[..., 0, 0])
    start = torch.tensor(0.999 * zero_forcing(problem))
    radii = start.norm(dim=1, keepdim=True)
    z = torch.view_as_real((start * radii.asin() / radii).contiguous()).requires_grad_()
    optimiser = torch.optim.LBFGS(
        [z],
        max_iter=MOST_STEPS,
        history_size=12,
        tolerance_grad=0,
        tolerance_change=0,
        line_search_fn="strong_wolfe",
    )
    floor, others = 1 + ue_cross.abs().square().sum(1), 1 - torch.eye(downlink.shape[1])

    def loss() -> Tensor:
        optimiser.zero_grad()
        precoder = torch.view_as_complex(z) * torch.sinc(z.norm(dim=(1, 2)) / math.pi)[:, None]
        powers = (downlink.mH @ precoder).abs().square()
        down_rates = torch.log1p(powers.diagonal() / (floor + (powers * others).sum(1)))
        arrivals = torch.cat([uplink, ap_cross @ precoder], 1)
        errors = torch.linalg.inv(torch.eye(arrivals.shape[1]) + arrivals.mH @ arrivals).diagonal().real
        value = torch.cat([down_rates, -errors[: uplink.shape[1]].log()]).log().mean()
        if math.exp(value.item()) / math.log(2) >= target:
            raise _ReachedError
        (-value).backward()
        return -value

    try:
        optimiser.step(loss)
    except _ReachedError:
        return True
    return False


def geometric_mean(index: int) -> Measures:
    channels = network_of(index)
    fp = allocate(channels, "share")
    _reaches(channels, fp.eta, 0.0)  # loads torch's code
    seconds, reached = timed(_reaches, channels, fp.eta, fp.value)
    unit = mean_seconds(beamform, channels, fp.eta)
    yield Measure("PyTorch's L-BFGS to the quality of fp, in fp rewards", "cost", seconds, unit)
    yield Measure("the same, for the median network", "ratio", seconds, unit)
    yield Measure("runs that reached it", "count", reached)
