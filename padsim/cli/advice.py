"""Notices about results that should not be taken at face value."""

import numpy as np

from padsim.cli.terminal import notify
from padsim.estimation.doubts import explain_doubts
from padsim.results.table import Results

FEW_ERRORS = 100  # with fewer, the interval is wider than about ±20%


def _points(count: int) -> str:
    return "1 point" if count == 1 else f"{count:,} points"


def advise(results: Results) -> None:
    done, method = results["complete"] == 1, results.attributes["method"]
    if results.kind == "design":
        return
    if "doubts" in results.columns:
        for doubts, count in zip(
            *np.unique(results["doubts"][done], return_counts=True), strict=True
        ):
            if doubts:
                notify(f"warning: at {_points(count)} (marked !) {explain_doubts(doubts, method)}")
        return
    if method == "monte-carlo" and (few := np.sum(done & (results["errors"] < FEW_ERRORS))):
        notify(
            f"note: {_points(few)} had fewer than {FEW_ERRORS} errors; "
            "--method importance resolves any depth"
        )
    if rough := np.sum(done & (results["precise"] == 0)):
        notify(
            f"warning: {_points(rough)} (marked !) did not reach the precision asked for; "
            "raise --symbols to go on"
        )
