"""The `cellfree-gym` command group, and its exit statuses."""

import importlib
import re
import sys
import warnings
from collections.abc import Sequence

import click

from ..support.console import spell_out_missing_characters

# Each lives in the module of its name as `command`, and is imported only when it is asked for.
COMMANDS = (
    "advise",
    "train",
    "benchmark",
    "gain",
    "tasks",
    "solve",
    "generate",
    "convert",
    "figures",
    "tune",
    "speed",
    "soak",
    "compile",
)
_FLAG_NAMES = {"folder": "out"}


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return importlib.import_module(f"{__package__}.{cmd_name}").command


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(package_name="cellfree-gym")
def group() -> None:
    """Cell-free massive MIMO with dynamic TDD: environments, baselines and agents."""


def _with_flags(message: object) -> str:
    """The library advises in keywords, as `overwrite=True` or `folder=...`. Here those are flags."""

    def flag(match: re.Match[str]) -> str:
        return "--" + _FLAG_NAMES.get(match[1], match[1]).replace("_", "-")

    return re.sub(r"`([a-z_]+)=(?:True|\.\.\.)`", flag, str(message))


def _show_warning(message: Warning | str, *_location: object, **_stream: object) -> None:
    click.echo(f"Warning: {_with_flags(message)}", err=True)


def main(args: Sequence[str] | None = None) -> None:
    """Run a command. Bad input exits with status 2 and Ctrl-C with 130, both without a traceback."""
    spell_out_missing_characters()
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            status = group.main(args, prog_name="cellfree-gym", standalone_mode=False)
        except click.ClickException as error:
            error.show()
            sys.exit(error.exit_code)
        except (ValueError, OSError) as error:
            click.echo(f"Error: {_with_flags(error)}", err=True)
            sys.exit(2)
        except click.Abort:
            click.echo("Interrupted.", err=True)
            sys.exit(130)
    if isinstance(status, int) and status:
        sys.exit(status)
