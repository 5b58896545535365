"""The cross-links that a channel file lacks, drawn from its positions by a propagation law."""

import hashlib
from typing import Any

import numpy as np

from ..support.arrays import Reals
from ..support.checks import check_number
from ..support.seeds import make_rng
from .draws import Draws
from .fading import white_noise
from .laws import PAPERS_LAW, find_law, law_name
from .links import Fading, Links, count_links
from .model import ChannelModel
from .propagation import CARRIER_GHZ, UE_HEIGHT_M, Propagation
from .units import LARGEST_REAL_NOISE_W

_ENDS = {"h_ap_ap": "ap_positions", "h_ue_ue": "ue_positions"}


def model_cross_links(
    entries: dict[str, Any], name: str | Propagation, carrier_ghz: float | None
) -> dict[str, Any]:
    """The changes to the checked fields of a network, whose `stand_ins` are the links to draw."""
    law, missing = find_law("cross_links", name), [key for key, _ in entries["stand_ins"]]
    if not missing:
        raise ValueError("the file has both cross-links, so `cross_links=...` has none to model")
    if name == PAPERS_LAW and carrier_ghz is not None:
        raise ValueError(f"`carrier_ghz=...` does not apply to the law {PAPERS_LAW}")
    carrier_ghz = check_number(
        "carrier_ghz", CARRIER_GHZ if carrier_ghz is None else carrier_ghz, *law.carriers_ghz
    )
    if entries["noise_w"] > LARGEST_REAL_NOISE_W:
        raise ValueError(
            f"noise_w is {entries['noise_w']:g}, so the gains look divided by noise. `cross_links=...` draws plain "
            "amplitudes, and needs h_ue_ap as such and noise_w in watts"
        )
    aps, ues = _places(entries, missing, law)
    _, _, m, n = entries["h_ue_ap"].shape
    found = ChannelModel(law, carrier_ghz, Fading(transposed=True), m, n).realise(_draw(aps, ues, m, n))
    (known,), keys = found.statistics, [f"h_{link}" for link in Links._fields]
    amplitudes = [
        one if key in missing else one * np.nan for key, one in zip(keys, known.amplitudes, strict=True)
    ]
    origin = f"modelled from the positions, by the law {law_name(name)}"
    origin += "" if name == PAPERS_LAW else f" at {carrier_ghz:g} GHz"
    return {
        **{key: channel[0] for key, channel in zip(keys, found.channels, strict=True) if key in missing},
        "statistics": known._replace(amplitudes=Links(*amplitudes)),
        "stand_ins": tuple((key, origin) for key in missing),
    }


def _places(entries: dict[str, Any], missing: list[str], law: Propagation) -> list[Reals]:
    """The APs and the UEs, with heights above the ground."""
    for key in missing:
        places = entries[_ENDS[key]]
        if places is None:
            raise ValueError(f"{_ENDS[key]} is missing, and `cross_links=...` needs it to model {key}")
        if len(places) > 2 and np.ptp(places[:, :2], axis=0).max() < 1:
            raise ValueError(f"{_ENDS[key]} all lie within 1 m: `cross_links=...` needs them in metres")
    if law.clutter_m and "h_ap_ap" in missing and not entries["ap_positions"][:, 2].any():
        raise ValueError("ap_positions has no heights, on which this law depends: give it a third column")
    nodes = [
        np.full((len(entries[key]), 3), UE_HEIGHT_M)
        if entries[name] is None
        else entries[name]  # not used then
        for key, name in _ENDS.items()
    ]
    lowest = min(places[:, 2].min() for places in nodes)
    lift = UE_HEIGHT_M - lowest if lowest <= law.clutter_m else 0.0  # then z does not count from the ground
    return [np.add(places, [0, 0, lift]) for places in nodes]


def _draw(aps: Reals, ues: Reals, m: int, n: int) -> Draws:
    """The positions are the seed, so a file gives the same links under any name and in any format."""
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
