"""An optimiser of real radios' geometric mean that shares no code with the engines: PyTorch's L-BFGS from many starts.

It takes exact channels, and UEs that control their power.
"""

import math

import numpy as np
import torch


def _links(channels, eta):
    """In units of the noise and of the limits: (antennas, streams' antennas) for each of the four kinds of link."""
    up, down, s = channels.uplink, ~channels.uplink, channels.streams
    of_ap, of_ue = (
        math.sqrt(power / channels.noise_w) for power in (channels.ap_power_w, channels.ue_power_w)
    )
    n, to_ues = channels.ue_antennas, channels.h_ue_ap[down][:, ~eta]
    to_ues = to_ues if channels.reciprocity == "transpose" else to_ues.conj()
    arrays = (
        of_ap * to_ues.reshape(down.sum(), -1, n).swapaxes(1, 2),
        of_ue * channels.h_ue_ap[up][:, eta].reshape(up.sum(), -1, n),
        of_ap * np.block([list(row) for row in channels.h_ap_ap[eta][:, ~eta]]),
        of_ue * channels.h_ue_ue[down][:, up],
    )
    return *map(torch.tensor, arrays), s


def _within_limits(z):
    return torch.view_as_complex(z) * torch.sinc(z.flatten(1).norm(dim=1) / math.pi)[:, None, None]


def _mmse_sinrs(arrivals, noise):
    whitened = arrivals / noise.sqrt()[..., None]
    errors = torch.linalg.inv(torch.eye(arrivals.shape[-1]) + whitened.mH @ whitened)
    return 1 / errors.diagonal(dim1=-2, dim2=-1).real - 1


def _rates(channels, links, of_aps, of_ues, sharpness):
    (downlink, uplink, ap_cross, ue_cross, s), kappa = links, channels.quantisation
    precoder, ue_precoder = (
        _within_limits(of_aps).flatten(0, 1) / math.sqrt(1 + kappa),
        _within_limits(of_ues),
    )
    radiated = kappa * precoder.abs().square().sum(1)
    at_aps = torch.cat([(uplink @ ue_precoder).transpose(0, 1).flatten(1), ap_cross @ precoder], 1)
    noise = (1 + kappa) * (1 + ap_cross.abs().square() @ radiated) + kappa * at_aps.abs().square().sum(1)
    up = _mmse_sinrs(at_aps, noise)[: len(uplink) * s].reshape(-1, s)
    at_ues = torch.cat([downlink @ precoder, (ue_cross @ ue_precoder).transpose(1, 2).flatten(2)], 2)
    down = _mmse_sinrs(at_ues, 1 + downlink.abs().square() @ radiated)[:, : len(downlink) * s]
    down = down.reshape(len(downlink), -1, s).diagonal().T
    rates = torch.log2(1 + torch.cat([down, up]).clamp(min=1e-12) / 10 ** (channels.rate_gap_db / 10))
    if sharpness is None:
        return rates.clamp(max=channels.max_rate).sum(1)
    excess = torch.nn.functional.softplus(sharpness * (rates / channels.max_rate).log())
    return (rates * (-excess / sharpness).exp()).sum(1)


def best_geomean(channels, eta, starts, steps):
    eta, best = np.asarray(eta, bool), 0.0
    links, up, s = _links(channels, eta), int(channels.uplink.sum()), channels.streams
    shapes = ((~eta).sum(), channels.ap_antennas, (channels.num_ues - up) * s), (up, channels.ue_antennas, s)
    for seed, level in enumerate(np.geomspace(0.1, 0.001, starts)):
        rng = np.random.default_rng(seed)
        variables = [
            torch.tensor(level * rng.normal(size=(*shape, 2)), requires_grad=True) for shape in shapes
        ]
        for sharpness in 10, 40, 200:
            optimiser = torch.optim.LBFGS(
                variables, max_iter=steps, history_size=8, line_search_fn="strong_wolfe"
            )

            def loss(optimiser=optimiser, variables=variables, sharpness=sharpness):
                optimiser.zero_grad()
                (value := -_rates(channels, links, *variables, sharpness).log().mean()).backward()
                return value

            optimiser.step(loss)
        best = max(best, _rates(channels, links, *variables, None).log().mean().exp().item())
    return best
