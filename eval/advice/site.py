"""A site, from its file and keywords: its networks, its names and demands, and what was assumed for it."""

import functools
import math
import os
import warnings
from collections.abc import Callable, Collection
from dataclasses import dataclass, fields, make_dataclass, replace
from pathlib import Path
from typing import Any, TypeGuard

import numpy as np

from ...network import Gains, Network, Scenario, Stations, Traffic, Wideband, read_aps, read_ues
from ...network.files.arrays import naming_file
from ...network.files.channels import NETWORK_OPTIONS, Setups, evenly_spaced, read_setups
from ...network.files.networks import network_of
from ...network.files.scenarios import is_scenario_file, make_scenario
from ...network.files.sources import ChannelFolder
from ...network.files.text import read_sections, warn_of_keys
from ...network.placement import overridden
from ...network.radios import EXTRAS, LACKING, RADIOS, named_radio, with_named_radio
from ...support.arrays import Bools, Reals
from ...support.checks import check_integer, check_keywords, check_number
from ...support.fields import given
from ...support.storage import PathLike, user_path
from ...tasks.keywords import LOCAL_KEYWORDS, PILOT_KEYWORDS
from .names import matched, matrix_names
from .power import PowerModel
from .sources import OwnSource, ScenarioSource, Source

_SCENARIO_KEYS = tuple(one.name for one in fields(Scenario))
_POWER_KEYS = tuple(one.name for one in fields(PowerModel))
_FILE_KEYS = tuple(name for name in NETWORK_OPTIONS if name != "cross_links_seed")
_BEAM_KEYS = (*PILOT_KEYWORDS, *LOCAL_KEYWORDS)
_OWN_KEYS = (
    "channels",
    "demand_mbps",
    *_BEAM_KEYS,
    *(one for one in _FILE_KEYS if one not in _SCENARIO_KEYS),
)
_SECTIONS = {
    "scenario": Scenario,
    "traffic": Traffic,
    "power": PowerModel,
    "advise": make_dataclass("Own", _OWN_KEYS),
}
_PATH_KEYS = ("channels", "ap_positions", "ue_positions")
_SUBBANDS, _TOKEN_DEMAND_MBPS = 4, 1.0
_DEFAULT_WORDS = {
    "max_rate": "the highest rate of 5G, which is {:g} bit/s/Hz",
    "rate_gap_db": "a gap of {:g} dB to Shannon's rate",
    "streams": "{} streams for each UE",
    "subbands": "{} sub-bands",
    "ue_power_control": "power control at the UEs",
    "fronthaul_bits": "a fronthaul of {} bits",
    "bandwidth_hz": "a bandwidth of {:,.0f} Hz",
    "noise_dbm": "noise of {:.1f} dBm, which is a noise figure of 5 dB in this band",
}


@dataclass(frozen=True)
class Site:
    name: str
    source: Source
    ap_names: tuple[str, ...]
    ue_names: tuple[str, ...]
    demands_mbps: Reals | None
    lacks_demand: Bools  # (K,) where the demand only stands in
    mhz: float
    power: PowerModel
    beam_keywords: dict[str, Any]
    defaults: list[str]  # in words, those that held since the site says nothing else
    inputs: list[Path]


def read_site(site: PathLike | Scenario | Network, keywords: dict[str, Any]) -> Site:
    check_keywords(keywords, [*_SCENARIO_KEYS, *_POWER_KEYS, *_OWN_KEYS])
    keys, keywords = _keys_of(site), given(**keywords)
    inputs = [user_path(one) for one in (site, *map((keys | keywords).get, _PATH_KEYS)) if _is_path(one)]
    named = _names_in_gains(site, keys | keywords)
    tables = []
    for name, kind, read in (("ap_positions", "AP", read_aps), ("ue_positions", "UE", read_ues)):
        table = _table(read, (keys | keywords).get(name))
        tables.append(matched(table, named.get(kind, ()), kind))
        if table is not None:
            (keywords if name in keywords else keys)[name] = tables[-1]
    aps, ues = tables
    keys = overridden(keys | named_radio(keywords.get("radio")), keywords)

    def take(names: Collection[str]) -> dict[str, Any]:
        return {name: keys.pop(name) for name in names if name in keys}

    power, beam_keywords, demand = (
        PowerModel(**take(_POWER_KEYS)),
        take(_BEAM_KEYS),
        keys.pop("demand_mbps", None),
    )
    band = {"bandwidth_hz": Scenario.bandwidth_hz} if "bandwidth_hz" not in keys else {}
    hz = check_number("bandwidth_hz", (band | keys)["bandwidth_hz"], 1, 1e12)
    source: Source
    if "channels" in keys:
        source, defaults = _own_source(keys, aps, ues)
    else:
        source, defaults = _scenario_source(keys, aps, ues, hz)
    num_ues, num_aps = source.shape[:2]
    return Site(
        user_path(site).resolve().stem if _is_path(site) else "site",
        source,
        _names(aps, "AP", num_aps),
        _names(ues, "UE", num_ues),
        *_demands(ues, demand, num_ues),
        hz / 1e6,
        power,
        beam_keywords,
        [_DEFAULT_WORDS[name].format(value) for name, value in (defaults | band).items()],
        inputs,
    )


def _is_path(value: object) -> TypeGuard[PathLike]:
    return isinstance(value, str | os.PathLike)


def _keys_of(site: Any) -> dict[str, Any]:
    if isinstance(site, Scenario):
        return {name: value for name, value in vars(site).items() if value != getattr(Scenario, name)}
    if not is_scenario_file(site):
        return {"channels": site}
    with naming_file(site):
        sections = read_sections(site, _SECTIONS)
    warn_of_keys(site, sections.pop("traffic"), "on the advice")
    keys = {name: value for section in sections.values() for name, value in section.items()}
    paths = {name: keys[name] for name in _PATH_KEYS if isinstance(keys.get(name), str)}
    return keys | {name: user_path(site).parent / user_path(path) for name, path in paths.items()}


def _names_in_gains(site: object, keys: dict[str, Any]) -> dict[str, tuple[str, ...]]:
    if not _is_path(own := keys.get("channels")) or not user_path(own).exists():
        return {}
    try:
        return matrix_names(own, keys.get("axes"))
    except ValueError as error:
        if own is not site or not user_path(own).is_file():
            raise
        raise ValueError(
            f"{error}.\nIt was read as a matrix of gains. A list of APs or UEs needs a site file: write a site.toml "
            f"with a line such as ap_positions = '{own}', as in examples/hall.toml, and give that instead"
        ) from None


def _table(read: Callable[[PathLike], Stations], value: Any) -> Stations | None:
    return read(value) if _is_path(value) else value if isinstance(value, Stations) else None


def _names(table: Stations | None, kind: str, count: int) -> tuple[str, ...]:
    return table.names if table else tuple(f"{kind} {number + 1}" for number in range(count))


def _demands(ues: Stations | None, default: object, count: int) -> tuple[Reals | None, Bools]:
    """A UE without a demand among others gets a small one, since max-min would otherwise give it nothing."""
    stated = np.zeros(count) if ues is None or ues.demands_mbps is None else ues.demands_mbps
    if default is not None:
        mbps = check_number("demand_mbps", default, 1e-6, 1e6)
        if stated.all():
            warnings.warn(
                "`demand_mbps=...` has no effect, since each UE has a demand in its table", stacklevel=1
            )
        stated = np.where(stated > 0, stated, mbps)
    if not stated.any():
        return None, np.ones(count, bool)
    return np.where(stated > 0, stated, min(_TOKEN_DEMAND_MBPS, stated[stated > 0].min())), stated == 0


def _real_radio(ue_antennas: int, stated: Collection[str]) -> dict[str, Any]:
    """Those of its settings that are not `stated`."""
    real = named_radio("nr") | {"subbands": _SUBBANDS, "ue_power_control": True, "fronthaul_bits": 10}
    real |= {"streams": ue_antennas} if ue_antennas > 1 else {}
    return {name: value for name, value in real.items() if name not in stated}


def _scenario_source(
    keys: dict[str, Any], aps: Stations | None, ues: Stations | None, hz: float
) -> tuple[ScenarioSource, dict[str, Any]]:
    for name in (name for name in keys if name not in _SCENARIO_KEYS):
        raise ValueError(
            f"`{name}=...` applies only to your own channels or gains, which `channels=...` names"
        )
    if aps is not None and aps.positions is None:
        raise ValueError("the table of APs needs the columns x and y, unless `channels=...` gives the links")
    if ues is not None and ues.positions is None:  # they are placed at random
        del keys["ue_positions"]
        keys = {"num_ues": len(ues.names)} | given(ue_directions=ues.uplink) | keys
        _check_rows(ues, "UE", keys["num_ues"])
    antennas = check_integer("ue_antennas", keys.get("ue_antennas", 1), 1)
    defaults = _real_radio(antennas, with_named_radio(keys))
    if "noise_dbm" not in keys:
        defaults["noise_dbm"] = Scenario.noise_dbm + 10 * math.log10(hz / Scenario.bandwidth_hz)
    scenario = make_scenario(defaults, keys)
    if scenario.ue_directions is None and ues is None and scenario.ue_positions is None:
        # These UEs are all alike, so each may as well keep one direction.
        sends = np.arange(scenario.num_ues) < scenario.num_uplink_ues
        with warnings.catch_warnings(action="ignore"):
            scenario = replace(scenario, ue_directions=sends, uplink_fraction=Scenario.uplink_fraction)
    return ScenarioSource(scenario), defaults


def _check_rows(table: Stations | None, kind: str, count: int) -> None:
    if table is not None and len(table.names) != count:
        raise ValueError(
            f"the table of {kind}s has {len(table.names)} rows, and the network has {count} {kind}s"
        )


def _own_source(
    keys: dict[str, Any], aps: Stations | None, ues: Stations | None
) -> tuple[OwnSource, dict[str, Any]]:
    own = keys.pop("channels")
    if "noise_dbm" in keys:
        if "noise_w" in keys:
            raise ValueError("give only one of `noise_dbm=...` and `noise_w=...`")
        keys["noise_w"] = 10 ** (check_number("noise_dbm", keys.pop("noise_dbm"), -300, 300) / 10 - 3)
    options = with_named_radio({name: keys.pop(name) for name in _FILE_KEYS if name in keys})
    for name in keys.keys() - {"bandwidth_hz", *_PATH_KEYS}:
        raise ValueError(
            f"`{name}=...` does not apply to your own channels or gains, which bring their own network"
        )
    if ues is not None and ues.uplink is not None and not options.keys() & {"uplink", "uplink_fraction"}:
        options["uplink"] = ues.uplink
    # These wait for the network, since mean gains take none of them and a file may have its own.
    radios = {name: options.pop(name) for name in (*EXTRAS, "subbands") if name in options}
    places = {name: keys[name] for name in _PATH_KEYS if name in keys}
    places = given(**{name: getattr(one, "positions", one) for name, one in places.items()})
    setups = _setups(own, options, places, {"AP": aps, "UE": ues})
    first = setups[0](0)
    has_gains, found = isinstance(first, Gains), first.arrays()
    defaults = _real_radio(first.shape[3], [*radios, *found.keys() - {"subbands"}])
    if not has_gains and len(first.bands) <= _SUBBANDS:
        defaults.pop("subbands", None)
    radios |= defaults
    bands = check_integer("subbands", radios.pop("subbands", len(first.bands)), 1, 1024)
    if not has_gains and bands != len(first.bands):
        setups = _setups(own, options | {"subbands": bands}, places, {})
    central = {
        name: RADIOS[name](name, radios.pop(name)) for name in list(radios) if has_gains and name in LACKING
    }

    def with_radios(setup: Callable[[int], Network], seed: int) -> Network:
        return setup(seed).replace(**radios)

    made = [functools.partial(with_radios, setup) for setup in setups]
    with warnings.catch_warnings(action="ignore"):  # the first reading has given its doubts
        return OwnSource(made, made[0](0), central, bands), defaults


def _setups(
    own: Any, options: dict[str, Any], places: dict[str, Any], tables: dict[str, Stations | None]
) -> list[Callable[[int], Network]]:
    """Each network of a file or a folder, as a function of the seed of its modelled cross-links."""
    if isinstance(own, Network):
        _check_rows(tables.get("AP"), "AP", own.num_aps)
        _check_rows(tables.get("UE"), "UE", own.num_ues)
        if isinstance(own, Wideband) and "subbands" in options:
            taken = evenly_spaced(options.pop("subbands"), list(range(len(own.bands))), own.shape)
            own = Wideband(own.bands[band] for band in taken)
        return [lambda _: own.replace(**options, **places)]
    read = functools.lru_cache(1)(lambda path: read_setups(path, options, None))

    def load(path: Path, setup: int | None, seed: int) -> Network:
        stack: Setups = read(path)
        contents = stack.contents(stack.indices[0] if setup is None else setup)
        shape = np.shape(contents.entries[contents.format.links[0]])
        for kind, count in (("UE", shape[0]), ("AP", shape[1])):
            _check_rows(tables.get(kind), kind, count)
        seeded = options | {"cross_links_seed": seed} if "cross_links" in options else options
        return network_of(path, contents._replace(entries=contents.entries | places), seeded)

    return [functools.partial(load, *member) for member in ChannelFolder(own, **options).members]
