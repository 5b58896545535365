"""`cellfree-gym compile`."""

import click

from ..support.jit.cache import cache_folder, check_saved


@click.command("compile")
def command() -> None:
    """Compile every kernel now, for an image or a cluster. NUMBA_CACHE_DIR chooses where they are kept."""
    from ..eval.warm_up import use_every_kernel

    for _ in use_every_kernel():
        check_saved()
    click.echo(f"The compiled kernels are in {cache_folder()}")
