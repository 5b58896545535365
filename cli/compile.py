"""`cellfree-gym compile`."""

import warnings

import click

from ..support.jit.cache import cache_folder, check_saved


@click.command("compile")
def command() -> None:
    """Compile every kernel now, for an image or a cluster. NUMBA_CACHE_DIR chooses where they are kept."""
    from ..beamforming import UnreachableUEWarning
    from ..eval.warm_up import use_every_kernel

    with warnings.catch_warnings(action="ignore", category=UnreachableUEWarning):  # of networks of our own
        for _ in use_every_kernel():
            check_saved()
    click.echo(f"The compiled kernels are in {cache_folder()}")
