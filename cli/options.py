"""Flags that several commands share."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any, get_args, get_type_hints

import click

from ..baselines.methods import METHOD_TABLE
from ..beamforming.engines import ENGINE_TABLE
from ..beamforming.local import LOCAL_BEAMS
from ..envs import KINDS
from ..network import Pilots, Scenario, Traffic
from ..network.channels import RECIPROCITIES
from ..network.cross_links import cross_links_text
from ..network.files.arrays import naming_file
from ..network.files.own_names import GAIN_UNITS
from ..network.files.scenarios import read_scenario_file, warn_of_unused_keys
from ..network.files.text import read_toml
from ..network.hardware import HARDWARE
from ..network.laws import LAWS
from ..network.placement import overridden
from ..support.checks import MOST_RUNS
from ..support.threads import MOST_THREADS
from ..tasks.keywords import LOCAL_KEYWORDS, PILOT_KEYWORDS, refuse_bandwidth

if TYPE_CHECKING:
    from ..eval.jobs import Workers

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
_FOR_FILES_TOO = (
    "uplink_fraction",
    "ap_power_w",
    "ue_power_w",
    "carrier_ghz",
    "ap_antennas",
    "subbands",
    *HARDWARE,
)
_FILE_OPTIONS = (
    "variable",
    "gain_unit",
    "zero_interference",
    "cross_links",
    "axes",
    "uplink",
    "noise_w",
    "reciprocity",
)


def stacked(*decorators: Decorator) -> Decorator:
    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def field_options(
    settings: type, types: Mapping[str, Any] | None = None, only: Collection[str] = (), **helps: str
) -> Decorator:
    """A flag for each field that has a help text. It is None unless it is given. `helps` replace whole texts."""
    options, hints = [], get_type_hints(settings)
    for field in (
        one for one in fields(settings) if "help" in one.metadata and (not only or one.name in only)
    ):
        flag = field.name.replace("_", "-")
        value_type = (get_args(hints[field.name]) or (hints[field.name],))[0]
        default = f"{field.default:g}" if isinstance(field.default, float) else field.default
        text = f"{field.metadata['help']}." + ("" if default is None else f"  [default: {default}]")
        text = helps.get(field.name, text)
        names = f"--{flag}/--no-{flag}" if value_type is bool else f"--{flag}"
        value_type = (types or {}).get(field.name, value_type)
        options.append(click.option(names, type=value_type, default=None, show_default=False, help=text))
    return stacked(*options)


class Numbers(click.ParamType):
    """Numbers with commas between them."""

    name = "a,b,..."

    def __init__(self, number: type = float) -> None:
        self.number = number

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[Any, ...]:
        try:
            return (
                value if isinstance(value, tuple) else tuple(self.number(part) for part in value.split(","))
            )
        except ValueError:
            self.fail(
                f"{value!r} is not a list of {self.number.__name__} values with commas between them",
                param,
                ctx,
            )


class KindChoice(click.Choice):
    """A kind of environment by its name, or as module:name, which is imported only when it is used."""

    def __init__(self) -> None:
        super().__init__(list(KINDS))

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return value if ":" in value else super().convert(value, param, ctx)


class CrossLinks(click.Choice):
    """A law by its name, or the user's constants. A run stores those of a TOML file, and not the file's name."""

    def __init__(self) -> None:
        super().__init__(list(LAWS))

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        if not value.lower().endswith(".toml"):
            return cross_links_text(value)
        with naming_file(value):
            content = read_toml(value)
            return cross_links_text(content.get("cross_links", content))


scenario_options = stacked(
    click.option("--scenario", "scenario_file", metavar="FILE", help="A TOML scenario; flags override it."),
    field_options(Scenario),
)
traffic_options = field_options(Traffic)
pilot_options = stacked(
    click.option(
        "--pilot-length", type=click.IntRange(1), help="Imperfect CSI: pilot symbols.  [default: perfect CSI]"
    ),
    click.option("--pilot-power-w", type=float, help="Imperfect CSI: the pilots' power in watts."),
    field_options(Pilots, only=["coherence_length"]),
)
local_options = stacked(
    click.option(
        "--local-beams",
        type=click.Choice(LOCAL_BEAMS, case_sensitive=False),
        help="Local beams from mean gains: maximum ratio or partial zero-forcing.  [default for mean gains: pzf]",
    ),
    click.option(
        "--cluster", type=click.IntRange(1), help="Local beams: the APs that serve a UE.  [default: all]"
    ),
)
hardware_options = stacked(
    field_options(Scenario, only=(*HARDWARE, "carrier_ghz")),
    click.option("--subbands", type=int, help="Take so many of the file's subcarriers.  [default: all]"),
)
file_options = stacked(
    click.option(
        "--variable",
        metavar="NAME",
        help="Your matrix of gains in the file, and any others with their keys: BETAA,ap_positions=AP.",
    ),
    click.option(
        "--gain-unit",
        type=click.Choice(list(GAIN_UNITS), case_sensitive=False),
        help="The unit of the gains in --variable, or in a CSV or .npy file.",
    ),
    click.option(
        "--zero-interference", is_flag=True, default=None, help="Take a missing h_ap_ap or h_ue_ue as zero."
    ),
    click.option(
        "--cross-links",
        metavar="LAW",
        type=CrossLinks(),
        help=f"Model missing AP-AP and UE-UE links: by {', '.join(LAWS)}; by constants such as "
        "path_loss_at_1m_db=30.5,path_loss_exponent=3.67 or gain_db=-110; or by a TOML file of those.",
    ),
    click.option(
        "--axes",
        metavar="NAMES",
        help="The axes of the UE-AP array, such as ap,ue,setup or ap,ue,ue_antenna,ap_antenna,subcarrier.",
    ),
    click.option(
        "--uplink", metavar="0110...", help="The UEs' directions, for files that lack them; 1 sends."
    ),
    click.option("--noise-w", type=float, help="The noise power in watts, for files that lack it."),
    click.option(
        "--reciprocity",
        type=click.Choice(RECIPROCITIES, case_sensitive=False),
        help="How the downlink follows from h_ue_ap.",
    ),
)
power_options = stacked(
    click.option(
        "--uplink-fraction", type=float, help="In place of --uplink: the first UEs send, up to this fraction."
    ),
    click.option("--ap-power-w", type=float, help="An AP's power in watts, for files that lack it."),
    click.option("--ue-power-w", type=float, help="A UE's power in watts, for files that lack it."),
    click.option("--ap-antennas", type=click.IntRange(1), help="M, for files of mean gains that lack it."),
)


def _listing(title: str, table: dict[str, Any]) -> str:
    width = max(map(len, table)) + 2
    return f"\b\n{title}:\n" + "\n".join(f"  {name:<{width}}{one.description}" for name, one in table.items())


METHODS_HELP = _listing("Methods", METHOD_TABLE) + "\n\n" + _listing("Engines", ENGINE_TABLE)
COUNT = click.IntRange(1, MOST_RUNS)
THREADS = click.IntRange(1, MOST_THREADS)
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace what is already there.")
worker_options = stacked(
    click.option("--workers", type=THREADS, help="Local processes.  [default: all cores]"),
    click.option("--scheduler", metavar="ADDRESS", help="Run the jobs on this Dask scheduler instead."),
)


def run_options(default: str = "a folder under results/") -> Decorator:
    """Those of a command whose jobs resume in a folder."""
    text = f"The same command resumes there.  [default: {default}]"
    return stacked(click.option("--out", metavar="DIR", help=text), overwrite_option, worker_options)


def workers(flags: dict[str, Any]) -> "Workers":
    from ..eval.jobs import Workers  # `--help` should not wait for it

    return Workers(flags["workers"], flags["scheduler"])


def given(flags: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: flags[name] for name in names if flags.get(name) is not None}


def refuse(flags: dict[str, Any], names: Iterable[str], reason: str) -> None:
    """A flag that would change nothing is an error."""
    for name in given(flags, names):
        raise ValueError(f"--{name.removesuffix('_file').replace('_', '-')} {reason}")


def engine_keywords(flags: dict[str, Any]) -> dict[str, Any]:
    """Those of `make_task` that say how an η is scored."""
    return given(flags, ("engine", "objective", *PILOT_KEYWORDS, *LOCAL_KEYWORDS))


def file_settings(flags: dict[str, Any]) -> dict[str, Any]:
    """The options of `Channels.load`."""
    return given(flags, (*_FILE_OPTIONS, *_FOR_FILES_TOO))


def network_settings(flags: dict[str, Any], has_queues: bool | None = False) -> dict[str, dict[str, Any]]:
    """The changes to the `scenario` and the `traffic`, and the `channel_options`, from the file and the flags.

    `has_queues` is None if only the environment can tell.
    """
    stored = (
        read_scenario_file(flags["scenario_file"])
        if flags["scenario_file"]
        else {"scenario": {}, "traffic": {}}
    )
    scenario = given(flags, (field.name for field in fields(Scenario)))
    traffic = given(flags, (field.name for field in fields(Traffic)))
    if flags["scenario_file"]:
        warn_of_unused_keys(flags["scenario_file"], scenario | traffic, bool(has_queues))
    if has_queues:
        traffic = stored["traffic"] | traffic
    elif has_queues is not None:
        refuse(flags, traffic, "needs --task traffic or --env traffic")
        if (stored["scenario"] | scenario).get("subbands", 1) == 1:
            refuse_bandwidth(scenario)
            stored["scenario"].pop(
                "bandwidth_hz", None
            )  # like the file's traffic, it is for another environment
    if flags.get("channels"):
        scenario = {name: value for name, value in scenario.items() if name not in _FOR_FILES_TOO}
        refuse(flags, scenario, "does not apply to --channels, whose files bring their own networks")
    else:
        refuse(flags, _FILE_OPTIONS, "needs --channels")
    options = file_settings(flags) if flags.get("channels") else {}
    return {
        "scenario": overridden(stored["scenario"], scenario),
        "traffic": traffic,
        "channel_options": options,
    }
