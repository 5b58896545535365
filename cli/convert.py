"""`cellfree-gym convert`."""

import warnings
from typing import Any

import click

from ..eval.network_files import write_networks
from ..network import Scenario
from ..network.files.channels import parse_bits
from ..network.files.stacked import OTHER_LAYOUTS, looks_like_gains, read_stacked, stacked_networks
from . import options
from .generate import format_option


@click.command("convert")
@click.argument("file")
@click.option("--variable", default="H", help="The array's name in FILE.")
@click.option("--ap-antennas", type=click.IntRange(1), required=True, help="M.")
@click.option("--uplink", metavar="0110...", required=True, help="The UEs' directions; 1 sends.")
@click.option("--noise-w", type=float, default=Scenario().noise_w, help="Any value gives the same rates.")
@click.option("--ap-power-w", type=float, default=Scenario.ap_power_w)
@click.option("--ue-power-w", type=float, default=Scenario.ue_power_w)
@click.option("--power-unit-w", type=float, default=1e-3, help="The transmit power at which |H|² is the SNR.")
@click.option("--zero-interference", is_flag=True, help="Take the AP-AP and UE-UE channels as zero.")
@click.option("--out", default="networks", help="A folder, with one file for each realisation.")
@click.option(
    "--subbands",
    type=click.IntRange(1),
    default=1,
    help="So many realisations in a row are the sub-bands of one network.",
)
@click.option("--axes", hidden=True)
@format_option
@options.field_options(Scenario, only=["fronthaul_bits", "ue_power_control"])
@options.overwrite_option
def command(
    file: str, variable: str, uplink: str, out: str, format: str | None, overwrite: bool, **flags: Any
) -> None:
    """Turn a stacked, noise-normalised (L·M, realisations, K) array in FILE into channel files."""
    if flags.pop("axes") is not None:
        raise ValueError(f"convert reads only the axes (L·M, realisations, K). {OTHER_LAYOUTS}")
    directions, stacked = parse_bits("--uplink", uplink), read_stacked(file, variable)
    causes = list(filter(None, [looks_like_gains(stacked, variable)]))
    with warnings.catch_warnings(action="ignore" if causes else None):
        try:
            count, make = stacked_networks(stacked, uplink=directions, **options.given(flags, flags))
        except ValueError as error:
            causes.append(str(error))
    if causes:
        raise ValueError(f"{file}: {variable}: {'. Besides, '.join(causes)}")
    click.echo(write_networks(out, format, range(count), make, overwrite))
    for sentence in make(0).assumptions:
        click.echo(sentence)
