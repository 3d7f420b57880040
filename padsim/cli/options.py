"""The arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _many(*names: str, metavar: str, text: str, words: tuple[str, ...] = ()) -> Any:
    """`words` are what tab completion offers."""
    complete = (lambda: list(words)) if words else None
    return typer.Option(
        *names, metavar=metavar, help=text, show_default=False, autocompletion=complete
    )


ConfigFile = Annotated[
    Path | None,
    typer.Argument(metavar="CONFIG", help="A YAML config. Flags override it, or replace it."),
]
Output = Annotated[
    Path | None,
    typer.Option(
        "-o", "--output", metavar="OUT.h5", help="The result file; by default in results/."
    ),
]
Force = Annotated[bool, typer.Option("--force", help="Overwrite the file if it exists.")]
Threads = Annotated[
    int | None,
    typer.Option(min=1, max=1024, metavar="N", help="Threads to use; by default one a core."),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS", help="Run on the Dask cluster there, such as tcp://127.0.0.1:8786."
    ),
]

# Values stay text here, and go through the same parsers as a config's.
Many = list[str] | None
Constellations = Annotated[
    Many, _many("--constellation", metavar="NAMES", text="Such as qam-256,sapsk-256-32.")
]
Detectors = Annotated[
    Many,
    _many(
        "--detector",
        metavar="NAMES",
        text="Any of euc,gap,pad,ml.",
        words=("euc", "gap", "pad", "ml"),
    ),
]
SigmaG2 = Annotated[
    Many, _many("--sigma-g2", "--sigma_g2", metavar="VALUES", text="Variance of the gain.")
]
SigmaPhi2 = Annotated[
    Many,
    _many(
        "--sigma-phi2", "--sigma_phi2", metavar="VALUES", text="Variance of the phase, in rad^2."
    ),
]
SnrDb = Annotated[
    Many,
    _many(
        "--snr-db",
        "--snr_db",
        "--snr",
        metavar="VALUES",
        text="Es/N0 in dB: 30, 20,30, 10:5:80 or inf.",
    ),
]
EbN0Db = Annotated[
    Many,
    _many("--ebn0-db", "--ebn0_db", metavar="VALUES", text="Eb/N0 in dB, in place of --snr-db."),
]


def _belief(key: str) -> Any:
    text = f"The --{key} that the detector assumes, if not the channel's."
    return _many(f"--detector-{key}", metavar="VALUES", text=text)


DetectorSigmaG2 = Annotated[Many, _belief("sigma-g2")]
DetectorSigmaPhi2 = Annotated[Many, _belief("sigma-phi2")]
DetectorSnrDb = Annotated[Many, _belief("snr-db")]
Seed = Annotated[str | None, typer.Option(metavar="N", help="Seed of the random numbers (1).")]
Title = Annotated[str | None, typer.Option(metavar="TEXT", help="A title for figures.")]

# These shape the designs of opt-M.
Objective = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="What designs are for: sep (default), ber or gmi."),
]
Effort = Annotated[
    str | None, typer.Option(metavar="X", help="Search this many times as long for a design (1).")
]
Start = Annotated[
    str | None, typer.Option(metavar="NAME|FILE", help="A constellation to start designs from.")
]
MaxPapr = Annotated[str | None, typer.Option(metavar="DB", help="The highest PAPR of a design.")]
