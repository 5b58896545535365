"""Flags that several commands share."""

from collections.abc import Callable, Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from ..network import Scenario, Traffic
from ..network.channels import RECIPROCITIES
from ..network.scenario_files import read_scenario_file

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
_POWERS = ("ap_power_w", "ue_power_w")
_FILE_OPTIONS = ("zero_interference", "uplink", "noise_w", "reciprocity")
_HELP = {
    "num_aps": "L, the number of APs",
    "num_ues": "K, the number of UEs",
    "ap_antennas": "M, the antennas of an AP",
    "ue_antennas": "N, the antennas of a UE",
    "uplink_fraction": "q, the share of UEs that send",
    "area_side": "The square's side in metres",
    "ap_placement": "grid or random",
    "ap_power_w": "An AP's power in watts, also for channel files",
    "ue_power_w": "A UE's power in watts, also for channel files",
    "load": "Traffic: offered bit/s/Hz for each UE",
}


def stacked(*decorators: Decorator) -> Decorator:
    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def _field_options(kind: type, section: str) -> Decorator:
    options = []
    for field in fields(kind):
        flag = field.name.replace("_", "-")
        default = f"{field.default:g}" if isinstance(field.default, float) else field.default
        text = f"{_HELP.get(field.name, f'A field of the {section}')}.  [default: {default}]"
        names = f"--{flag}/--no-{flag}" if isinstance(field.default, bool) else f"--{flag}"
        options.append(
            click.option(names, type=type(field.default), default=None, show_default=False, help=text)
        )
    return stacked(*options)


class Numbers(click.ParamType):
    """Numbers with commas between them."""

    name = "a,b,..."

    def __init__(self, kind: type = float) -> None:
        self.kind = kind

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[Any, ...]:
        try:
            return value if isinstance(value, tuple) else tuple(self.kind(part) for part in value.split(","))
        except ValueError:
            self.fail(
                f"{value!r} is not a list of {self.kind.__name__} values with commas between them", param, ctx
            )


scenario_options = stacked(
    click.option("--scenario", "scenario_file", metavar="FILE", help="A TOML scenario; flags override it."),
    _field_options(Scenario, "scenario"),
)
traffic_options = _field_options(Traffic, "traffic")
file_options = stacked(
    click.option(
        "--zero-interference", is_flag=True, default=None, help="Take a missing h_ap_ap or h_ue_ue as zero."
    ),
    click.option(
        "--uplink", metavar="0110...", help="The UEs' directions, for files that lack them; 1 sends."
    ),
    click.option("--noise-w", type=float, help="The noise power in watts, for files that lack it."),
    click.option(
        "--reciprocity", type=click.Choice(RECIPROCITIES), help="How the downlink follows from h_ue_ap."
    ),
)
power_options = stacked(
    click.option("--ap-power-w", type=float, help="An AP's power in watts, for files that lack it."),
    click.option("--ue-power-w", type=float, help="A UE's power in watts, for files that lack it."),
)
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace what is already there.")
worker_options = stacked(
    click.option("--workers", type=click.IntRange(1), help="Local processes.  [default: all cores]"),
    click.option("--scheduler", metavar="ADDRESS", help="Run the jobs on this Dask scheduler instead."),
)


def given(flags: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: flags[name] for name in names if flags.get(name) is not None}


def file_settings(flags: dict[str, Any]) -> dict[str, Any]:
    """The options of `Channels.load`."""
    return given(flags, (*_FILE_OPTIONS, *_POWERS))


def network_settings(flags: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The changes to the `scenario` and the `traffic`, and the `channel_options`, from the file and the flags."""
    stored = (
        read_scenario_file(flags["scenario_file"])
        if flags["scenario_file"]
        else {"scenario": {}, "traffic": {}}
    )
    scenario = given(flags, (field.name for field in fields(Scenario)))
    traffic = given(flags, (field.name for field in fields(Traffic)))
    if flags.get("env") == "traffic":
        traffic = stored["traffic"] | traffic
    elif traffic:
        raise ValueError(f"--{next(iter(traffic)).replace('_', '-')} needs --env traffic")
    if flags.get("channels"):
        scenario = {name: value for name, value in scenario.items() if name not in _POWERS}
    elif stray := given(flags, _FILE_OPTIONS):
        raise ValueError(f"--{next(iter(stray)).replace('_', '-')} needs --channels")
    options = file_settings(flags) if flags.get("channels") else {}
    return {"scenario": stored["scenario"] | scenario, "traffic": traffic, "channel_options": options}


def check_new(paths: Iterable[str | Path | None], overwrite: bool) -> None:
    for path in paths:
        if path is not None and Path(path).exists() and not overwrite:
            raise ValueError(f"{path} exists: choose another name, or pass --overwrite")
