"""The cross-links that a file lacks, drawn from its positions by a propagation law."""

import hashlib
from typing import Any

import numpy as np

from ..support.arrays import Reals
from ..support.checks import check_integer, spelt_as
from ..support.seeds import make_rng
from .draws import Draws
from .fading import white_noise
from .laws import LAWS, PAPERS_LAW, FreeSpace, check_carrier, find_law, law_name
from .links import LINK_KEYS, Fading, Links, count_links
from .model import ChannelModel
from .plausibility import Site, check_site, lift_m
from .propagation import CARRIER_GHZ, UE_HEIGHT_M, Propagation
from .units import LARGEST_REAL_NOISE_W

RANDOM_DRAW = "as a random draw"


def model_missing_links(
    network: Any, keys: tuple[str, ...], options: dict[str, Any]
) -> tuple[Propagation, dict[str, Any]]:
    """The law that the options of loading name, and the changes that give some `Channels` or `Gains` its links.

    Gains get the mean gains of the links that channels at these positions get.
    """
    name, carrier_ghz = spelt_as(options["cross_links"], LAWS), options.get("carrier_ghz")
    law = find_law("cross_links", name)
    seed = check_integer("cross_links_seed", options.get("cross_links_seed") or 0)
    if not keys:
        raise ValueError("the file has both cross-links, so `cross_links=...` has none to model")
    if name == PAPERS_LAW and carrier_ghz is not None:
        raise ValueError(f"`carrier_ghz=...` does not apply to the law {PAPERS_LAW}")
    carrier_ghz = check_carrier(CARRIER_GHZ if carrier_ghz is None else carrier_ghz, law)
    if network.noise_w > LARGEST_REAL_NOISE_W:
        raise ValueError(
            f"noise_w is {network.noise_w:g}, so the gains look divided by noise. `cross_links=...` draws links of "
            f"their physical size, and needs {network.format.links[0]} as such and noise_w in watts"
        )
    origin = f"modelled from the positions, by the law {law_name(name)}"
    origin += "" if name == PAPERS_LAW else f" at {carrier_ghz:g} GHz"
    origin += "" if isinstance(law, FreeSpace) else f", {RANDOM_DRAW} with the seed {seed}"
    stand_ins = dict(network.stand_ins) | dict.fromkeys(keys, origin)
    model = ChannelModel(law, carrier_ghz, Fading(transposed=True), network.ap_antennas, network.ue_antennas)
    aps, ues = _places(network, keys, law)
    changes: dict[str, Any] = {"stand_ins": tuple(stand_ins.items())}
    if network.format.links == LINK_KEYS:
        channels, _, (known,) = model.realise(_draw(aps, ues, network.ap_antennas, network.ue_antennas, seed))
        links = [channel[0] for channel in channels]
        by_key = zip(LINK_KEYS, known.amplitudes, strict=True)
        amplitudes = Links(*(one if key in keys else one * np.nan for key, one in by_key))
        changes["statistics"] = known._replace(amplitudes=amplitudes)
    else:
        links = list(model.mean_gains(_draw(aps, ues, 0, 0, seed)))
    return law, changes | {key: links[network.format.links.index(key)] for key in keys}


def _places(network: Any, keys: tuple[str, ...], law: Propagation) -> tuple[Reals, Reals]:
    """The APs and the UEs, with heights above the ground."""
    site = Site(network.ap_positions, network.ue_positions, law)
    names = dict(zip(network.format.links[1:], ("ap_positions", "ue_positions"), strict=True))
    for key in keys:
        if names[key] not in site.nodes():
            raise ValueError(f"{names[key]} is missing, and `cross_links=...` needs it to model {key}")
    check_site(site, [names[key] for key in keys])
    aps, ues = (
        site.nodes().get(name, np.full((len(getattr(network, key)), 3), UE_HEIGHT_M))
        for key, name in names.items()
    )
    lift = np.array([0, 0, lift_m(site)])
    return aps + lift, ues + lift


def _draw(aps: Reals, ues: Reals, m: int, n: int, seed: int) -> Draws:
    """The positions and the seed decide, so a file gives the same links under any name and in any format.

    With `m` and `n` of 0 antennas no fading is drawn.
    """
    digest = hashlib.sha256(np.vstack([aps, ues]).astype("<f8").tobytes()).digest()
    rng, shape = make_rng(int.from_bytes(digest[:16]), seed), (1, sum(count_links(len(aps), len(ues))))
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
