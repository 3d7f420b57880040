"""What a simulation has counted, and the estimate that it gives."""

import math
from dataclasses import dataclass
from typing import NamedTuple


class Tally(NamedTuple):
    """Counts of any stretch of a run. Those of consecutive stretches add up."""

    symbols: int = 0
    errors: int = 0
    # Of the errors' likelihood ratios: the sum, and the root of the sum of squares.
    weight_sum: float = 0.0
    weight_norm: float = 0.0

    def plus(self, other: "Tally") -> "Tally":
        return Tally(
            self.symbols + other.symbols,
            self.errors + other.errors,
            self.weight_sum + other.weight_sum,
            math.hypot(self.weight_norm, other.weight_norm),
        )


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A symbol error probability with its 95% interval, and the counts behind it."""

    sep: float
    ci_low: float
    ci_high: float
    errors: int
    symbols: int

    @property
    def upper_bound(self) -> bool:
        """True if no error was seen: only `ci_high` then says anything."""
        return self.errors == 0

    @property
    def relative_error(self) -> float:
        """Half the interval's width, over `sep`."""
        return (self.ci_high - self.ci_low) / (2 * self.sep) if self.sep else math.inf

    def __str__(self) -> str:
        if self.upper_bound:
            return f"SEP < {self.ci_high:.2e}"
        return f"SEP {self.sep:.3e} [{self.ci_low:.3e}, {self.ci_high:.3e}]"
