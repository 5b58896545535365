"""`cellfree-gym compile`."""

import click

from ..support.kernel_cache import cache_folder, cache_is_writable


@click.command("compile")
def command() -> None:
    """Compile every kernel now, for an image or a cluster. NUMBA_CACHE_DIR chooses where they are kept."""
    from ..eval.warm_up import use_every_kernel

    if not cache_is_writable():
        raise ValueError(f"{cache_folder()} cannot be written: let NUMBA_CACHE_DIR name a folder that can")
    use_every_kernel()
    click.echo(f"The compiled kernels are in {cache_folder()}")
