"""The cross-links that a file lacks, drawn by a propagation law or by the user's own constants."""

import hashlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Reals
from ..support.checks import check_choice, check_integer, check_number, spelt_as
from ..support.options import parse_options
from ..support.seeds import make_rng
from .draws import Draws
from .fading import white_noise
from .laws import LAWS, PAPERS_LAW, FreeSpace, check_carrier, find_law, law_name
from .links import LINK_KEYS, Fading, Links, Statistics, count_links
from .model import ChannelModel
from .plausibility import Site, check_site, lift_m
from .propagation import CARRIER_GHZ, UE_HEIGHT_M, LogDistance, Propagation
from .units import LARGEST_REAL_NOISE_W

RANDOM_DRAW = "as a random draw"
_SIDES = ("ap_ap", "ue_ue")
_CONSTANTS = {
    "gain_db": (-300, 0),
    "path_loss_at_1m_db": (0, 200),
    "path_loss_exponent": (0, 10),
    "shadowing_std_db": (0, 30),
}


class StandIn(NamedTuple):
    """What gives one kind of cross-link."""

    law: Propagation
    text: str  # as the option has it
    words: str
    needs_positions: bool = True


def parse_cross_links(value: object) -> tuple[StandIn, StandIn]:
    """For the AP-AP and the UE-UE links. Text has a semicolon between the two, and a dict their names as keys."""
    sides = [value]
    if isinstance(value, str):
        sides = list(value.split(";"))
    elif isinstance(value, Mapping) and value.keys() & set(_SIDES):
        sides = [value[side] for side in _SIDES] if value.keys() == set(_SIDES) else []
    if len(sides) not in (1, 2):
        raise ValueError(
            f"`cross_links=...` is one law for both links, or one each for ap_ap and ue_ue, got {value!r:.80}"
        )
    return _stand_in(sides[0]), _stand_in(sides[-1])


def cross_links_text(value: object) -> str:
    """One spelling for each choice, so that a stored run knows it again."""
    return ";".join(dict.fromkeys(one.text for one in parse_cross_links(value)))


def _stand_in(value: object) -> StandIn:
    if isinstance(value, str) and "=" in value:
        value = parse_options(value.split(","))
    if not isinstance(value, Mapping):
        name = spelt_as(value, LAWS)
        try:
            law = find_law("cross_links", name)
        except ValueError as error:
            raise ValueError(
                f"{error}. It may also be one gain, as in gain_db=-110, or your own constants, as in "
                "path_loss_at_1m_db=30.5,path_loss_exponent=3.67,shadowing_std_db=4"
            ) from None
        text = law_name(name if isinstance(name, str) else law)
        return StandIn(law, text, f"modelled from the positions, by the law {text}")
    for name in value:
        check_choice("constant of `cross_links=...`", name, _CONSTANTS)
    given = {name: check_number(name, value[name], *_CONSTANTS[name]) for name in _CONSTANTS if name in value}
    shadowing = given.get("shadowing_std_db", 0.0)
    text = ",".join(f"{name}={number:.15g}" for name, number in given.items())
    luck = f"shadowing of {shadowing:g} dB" if shadowing else "no shadowing"
    match [number for name, number in given.items() if name != "shadowing_std_db"]:
        case [gain] if "gain_db" in given:
            words = f"taken to have a gain of {gain:g} dB at any distance, with {luck}"
            return StandIn(LogDistance(-gain, 0.0, shadowing), text, words, needs_positions=False)
        case [loss, exponent] if "gain_db" not in given:
            words = f"a loss of {loss:g} dB at 1 m, an exponent of {exponent:g} and {luck}"
            return StandIn(
                LogDistance(loss, exponent, shadowing), text, f"modelled from the positions, with {words}"
            )
    raise ValueError(
        "`cross_links=...` needs either gain_db, or both path_loss_at_1m_db and path_loss_exponent"
    )


def model_missing_links(
    network: Any, keys: tuple[str, ...], options: dict[str, Any]
) -> tuple[list[Propagation], dict[str, Any]]:
    """The laws that have used the positions, and the changes that give some `Channels` or `Gains` its links.

    Gains get the mean gains of the links that channels at these positions get.
    """
    both = dict(zip(network.format.links[1:], parse_cross_links(options["cross_links"]), strict=True))
    chosen, carrier_ghz = {key: both[key] for key in keys}, options.get("carrier_ghz")
    seed = check_integer("cross_links_seed", options.get("cross_links_seed") or 0)
    if not keys:
        raise ValueError("the file has both cross-links, so `cross_links=...` has none to model")
    if carrier_ghz is not None and all(type(one.law) is LogDistance for one in chosen.values()):
        raise ValueError(
            f"`carrier_ghz=...` does not apply to the law {PAPERS_LAW}, or to your own constants"
        )
    if network.noise_w > LARGEST_REAL_NOISE_W:
        raise ValueError(
            f"noise_w is {network.noise_w:g}, so the gains look divided by noise. `cross_links=...` draws links of "
            f"their physical size, and needs {network.format.links[0]} as such and noise_w in watts"
        )
    has_fading = network.format.links == LINK_KEYS
    m, n = (network.ap_antennas, network.ue_antennas) if has_fading else (0, 0)
    changes: dict[str, Any] = {}
    origins = dict(network.stand_ins)
    for stand_in in chosen.values():
        law, own = stand_in.law, tuple(key for key in keys if chosen[key] == stand_in)
        if own[0] in changes:  # one law has given both
            continue
        carrier = check_carrier(CARRIER_GHZ if carrier_ghz is None else carrier_ghz, law)
        model = ChannelModel(law, carrier, Fading(transposed=True), network.ap_antennas, network.ue_antennas)
        aps, ues = _places(network, own if stand_in.needs_positions else (), law)
        draws = _draw(aps, ues, m, n, seed)
        if has_fading:
            channels, _, (known,) = model.realise(draws)
            links = [channel[0] for channel in channels]
            changes["statistics"] = _with_statistics(changes.get("statistics"), known, own)
        else:
            links = list(model.mean_gains(draws))
        changes |= {key: links[network.format.links.index(key)] for key in own}
        origin = stand_in.words + f" at {carrier:g} GHz" * (type(law) is not LogDistance)
        is_mean = type(law) is LogDistance and not (has_fading or law.shadowing_std_db)
        if not (is_mean or isinstance(law, FreeSpace)):
            origin += f", {RANDOM_DRAW} with the seed {seed}"
        origins |= dict.fromkeys(own, origin)
    laws = [one.law for one in chosen.values() if one.needs_positions]
    return laws, changes | {"stand_ins": tuple(origins.items())}


def _with_statistics(earlier: Statistics | None, drawn: Statistics, keys: tuple[str, ...]) -> Statistics:
    """Those `drawn` for the links of these keys, and for the others the `earlier` ones, if there are any."""
    if earlier is None:
        earlier = drawn._replace(amplitudes=Links(*(one * np.nan for one in drawn.amplitudes)))

    def merged(old: Links[Reals] | None, new: Links[Reals] | None) -> Links[Reals]:
        zeros = Links(*map(np.zeros_like, drawn.amplitudes))
        by_key = zip(LINK_KEYS, old or zeros, new or zeros, strict=True)
        return Links(*(after if key in keys else before for key, before, after in by_key))

    has_shares = earlier.direct_shares or drawn.direct_shares
    return earlier._replace(
        amplitudes=merged(earlier.amplitudes, drawn.amplitudes),
        direct_shares=merged(earlier.direct_shares, drawn.direct_shares) if has_shares else None,
    )


def _places(network: Any, keys: tuple[str, ...], law: Propagation) -> tuple[Reals, Reals]:
    """The APs and the UEs, with heights above the ground."""
    site = Site(network.ap_positions, network.ue_positions, law)
    names = dict(zip(network.format.links[1:], ("ap_positions", "ue_positions"), strict=True))
    for key in keys:
        if names[key] not in site.nodes():
            raise ValueError(
                f"{names[key]} is missing, and `cross_links=...` needs it to model {key}. "
                f"If the file has it under another name, add {names[key]}=NAME to `variable=...`. "
                "One gain for all, as in gain_db=-110, needs no positions"
            )
    check_site(site, [names[key] for key in keys])
    aps, ues = (
        site.nodes().get(name, np.full((len(getattr(network, key)), 3), UE_HEIGHT_M))
        for key, name in names.items()
    )
    lift = np.array([0, 0, lift_m(site) if site.nodes() else 0])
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
