"""`padsim init`."""

from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from padsim.cli import options
from padsim.cli.terminal import command_line, notify


def init(
    path: Annotated[Path, typer.Argument(metavar="NAME.yaml", help="The file to write.")] = Path(
        "experiment.yaml"
    ),
    force: options.Force = False,
) -> None:
    """Write a commented starter config.

    \b
    Example:
      padsim init link.yaml
    """
    from padsim.files import write_new

    if path.name and not path.suffix:
        path = path.with_suffix(".yaml")
    write_new(path, resources.files("padsim.config").joinpath("starter.yaml").read_bytes(), force)
    notify(f"Saved {path}. Next: {command_line('simulate', path)}")
