"""The sweep behind `padsim simulate`."""

from collections.abc import Iterator
from dataclasses import asdict

from padsim.config.schema import Config
from padsim.estimation.scheduler import Job, run_jobs
from padsim.estimation.tally import Tally
from padsim.experiments.choose import choice_identity, choose_constellations
from padsim.experiments.sweep import Layout, Sweep
from padsim.numerics.pool import Pool


def simulation_layout(config: Config) -> Layout:
    identity = {
        "kind": "simulation",
        "method": config.method,
        "seed": config.seed,
        "metrics": list(config.metrics),
        "algorithm": config.recipe.sampler.ALGORITHM,
        **choice_identity(config),
    }
    return Layout(
        identity, ("sep", "ci_low", "ci_high", "errors", "symbols", "precise", *Tally._fields[2:])
    )


def _unfinished(sweep: Sweep) -> Iterator[Job]:
    recipe = sweep.config.recipe
    for point in sweep.points():
        stored = sweep.results.grid[point.at]
        tally = Tally(*stored[list(Tally._fields)].item()) if stored["symbols"] else Tally()
        job = Job(sweep.link(point), recipe, tally, tag=point)
        if tally.symbols:  # the stopping rule may have changed since it was stored
            stored["complete"], stored["precise"] = job.finished, recipe.is_precise(tally)
        if not job.finished:
            yield job


def run_simulation(sweep: Sweep, pool: Pool) -> None:
    choose_constellations(sweep, pool)
    total = sum(1 for _ in _unfinished(sweep))
    done, partly_done = 0, {}
    for job in run_jobs(pool, _unfinished(sweep)):
        values = asdict(job.recipe.sampler.estimate(job.tally)) | job.tally._asdict()
        values["precise"] = job.recipe.is_precise(job.tally)
        sweep.record(job.tag, job.link.constellation, complete=job.finished, **values)
        partly_done[job] = job.progress
        if job.finished:
            done += 1
            del partly_done[job]
        sweep.progress("Simulating", done + sum(partly_done.values()), total)
