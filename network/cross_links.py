"""The cross-links that a file lacks, drawn from its positions by a propagation law."""

import hashlib
from typing import Any

import numpy as np

from ..support.arrays import Reals
from ..support.checks import check_number
from ..support.seeds import make_rng
from .base import Network
from .draws import Draws
from .fading import white_noise
from .laws import PAPERS_LAW, find_law, law_name
from .links import GAIN_KEYS, LINK_KEYS, Fading, Links, count_links
from .model import ChannelModel
from .propagation import CARRIER_GHZ, UE_HEIGHT_M, Propagation
from .units import LARGEST_REAL_NOISE_W


def model_cross_links(channels: Any, name: str | Propagation, carrier_ghz: float | None) -> dict[str, Any]:
    """The changes to the fields of `Channels`, whose `stand_ins` are the links to draw."""
    model, stand_ins = _model(channels, name, carrier_ghz)
    draws = _draw(*_places(channels, model.law), channels.ap_antennas, channels.ue_antennas)
    found = model.realise(draws)
    (known,) = found.statistics
    amplitudes = [
        one if key in stand_ins else one * np.nan
        for key, one in zip(LINK_KEYS, known.amplitudes, strict=True)
    ]
    return {
        **{
            key: channel[0]
            for key, channel in zip(LINK_KEYS, found.channels, strict=True)
            if key in stand_ins
        },
        "statistics": known._replace(amplitudes=Links(*amplitudes)),
        "stand_ins": tuple(stand_ins.items()),
    }


def model_cross_gains(gains: Network, name: str | Propagation, carrier_ghz: float | None) -> dict[str, Any]:
    """Likewise for `Gains`. They are the mean gains of the links that channels at these positions get."""
    model, stand_ins = _model(gains, name, carrier_ghz)
    (found,) = model.mean_gains(_draw(*_places(gains, model.law), 0, 0))
    drawn = {key: matrix for key, matrix in zip(GAIN_KEYS, found, strict=True) if key in stand_ins}
    return {**drawn, "stand_ins": tuple(stand_ins.items())}


def _model(
    network: Any, name: str | Propagation, carrier_ghz: float | None
) -> tuple[ChannelModel, dict[str, str]]:
    """The model, and for each link to draw the words that say where it is from."""
    law, missing = find_law("cross_links", name), [key for key, _ in network.stand_ins]
    if not missing:
        raise ValueError("the file has both cross-links, so `cross_links=...` has none to model")
    if name == PAPERS_LAW and carrier_ghz is not None:
        raise ValueError(f"`carrier_ghz=...` does not apply to the law {PAPERS_LAW}")
    carrier_ghz = check_number(
        "carrier_ghz", CARRIER_GHZ if carrier_ghz is None else carrier_ghz, *law.carriers_ghz
    )
    if network.noise_w > LARGEST_REAL_NOISE_W:
        raise ValueError(
            f"noise_w is {network.noise_w:g}, so the gains look divided by noise. `cross_links=...` draws links of "
            f"their physical size, and needs {network.format.links[0]} as such and noise_w in watts"
        )
    origin = f"modelled from the positions, by the law {law_name(name)}"
    origin += "" if name == PAPERS_LAW else f" at {carrier_ghz:g} GHz"
    model = ChannelModel(law, carrier_ghz, Fading(transposed=True), network.ap_antennas, network.ue_antennas)
    return model, dict.fromkeys(missing, origin)


def _places(network: Network, law: Propagation) -> tuple[Reals, Reals]:
    """The APs and the UEs, with heights above the ground."""
    nodes = []
    for key, name in zip(network.format.links[1:], ("ap_positions", "ue_positions"), strict=True):
        places = getattr(network, name)
        if key in dict(network.stand_ins):
            if places is None:
                raise ValueError(f"{name} is missing, and `cross_links=...` needs it to model {key}")
            if len(places) > 2 and np.ptp(places[:, :2], axis=0).max() < 1:
                raise ValueError(f"{name} all lie within 1 m: `cross_links=...` needs them in metres")
            if law.clutter_m and name == "ap_positions" and not places[:, 2].any():
                raise ValueError(
                    "ap_positions has no heights, on which this law depends: give it a third column"
                )
        unused = np.full((len(getattr(network, key)), 3), UE_HEIGHT_M)
        nodes.append(unused if places is None else places)
    lowest = min(places[:, 2].min() for places in nodes)
    lift = UE_HEIGHT_M - lowest if lowest <= law.clutter_m else 0.0  # then z does not count from the ground
    return np.add(nodes[0], [0, 0, lift]), np.add(nodes[1], [0, 0, lift])


def _draw(aps: Reals, ues: Reals, m: int, n: int) -> Draws:
    """The positions are the seed, so a file gives the same links under any name and in any format.

    With `m` and `n` of 0 antennas no fading is drawn.
    """
    digest = hashlib.sha256(np.vstack([aps, ues]).astype("<f8").tobytes()).digest()
    rng, shape = make_rng(int.from_bytes(digest[:16])), (1, sum(count_links(len(aps), len(ues))))
    return Draws(
        ap_positions=aps[None],
        ue_positions=ues[None],
        uplink=np.zeros((1, len(ues)), np.bool_),
        shadowing=rng.standard_normal(shape),
        blocked=np.zeros((1, 0), np.bool_),
        sight=rng.random(shape),
        rician=rng.standard_normal(shape),
        fading=white_noise(rng, (1, sum(count_links(len(aps), len(ues), m, n)))),
    )
