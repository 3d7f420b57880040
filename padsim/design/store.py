"""Finished designs on disk, so that each is computed once for all commands."""

import hashlib
import io
from pathlib import Path

import numpy as np

from padsim.constellations.constellation import Constellation
from padsim.design.optimizer import algorithm
from padsim.design.problem import Problem
from padsim.design.shaping import settings as shaping
from padsim.errors import PadsimError, notice
from padsim.files import write_atomically


class DesignStore:
    """Only a cache: a design depends on its problem alone, so a lost file costs just time."""

    def __init__(self, folder: Path | None) -> None:
        """With no folder it keeps nothing."""
        self._folder = folder

    def _name(self, problem: Problem) -> str:
        text = f"{algorithm(problem.objective)} {shaping.ALGORITHM} {problem.describe()}"
        digest = hashlib.sha256(text.encode()).hexdigest()
        return f"opt-{problem.size}-{digest[:16]}.npz"

    def get(self, problem: Problem) -> Constellation | None:
        if self._folder is None:
            return None
        try:
            with np.load(
                self._folder / self._name(problem)
            ) as stored:  # a zip file, for its checksum
                return Constellation(
                    stored["points"],
                    labels=stored.get("labels"),
                    probabilities=stored.get("probabilities"),
                    name=f"opt-{problem.size}",
                )
        except Exception:  # missing or damaged in any way: design it again
            return None

    def put(self, problem: Problem, design: Constellation) -> None:
        if self._folder is None:
            return
        buffer = io.BytesIO()
        arrays = {name: getattr(design, name) for name in ("points", "labels", "probabilities")}
        np.savez(buffer, **{name: array for name, array in arrays.items() if array is not None})
        try:
            write_atomically(self._folder / self._name(problem), buffer.getvalue())
        except PadsimError:
            notice(f"cannot keep designs in {self._folder}; other runs will search for them again")
