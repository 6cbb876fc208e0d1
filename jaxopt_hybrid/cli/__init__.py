"""The ``jaxopt-hybrid`` command. Commands import the library when they run, so help is quick."""

import importlib
import sys

import typer

from jaxopt_hybrid.cli.cache import use_compilation_cache
from jaxopt_hybrid.cli.common import plain_warnings

# Each command is the function `command` in the module NAME_command.
_COMMANDS = [
    "study",
    "audit",
    "report",
    "reproduce",
    "solve",
    "minimize",
    "tsp",
    "list",
]

app = typer.Typer(
    help="Population-based optimizers and their hybrids, with many seeded runs as one batch.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _name in _COMMANDS:
    _module = importlib.import_module(f"{__name__}.{_name}_command")
    app.command(
        _name,
        context_settings=getattr(_module, "CONTEXT", None),
        short_help=(_module.command.__doc__ or "").partition("\n")[0],
    )(_module.command)


def main(arguments: list[str] | None = None) -> None:
    """Run the command. Bad input exits with 2 and one message."""
    use_compilation_cache()
    try:
        with plain_warnings():
            app(arguments, prog_name="jaxopt-hybrid")
    except (ValueError, TypeError, OSError, ImportError, MemoryError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
