"""For `release`: lists the kernels, then times each one named, in the padsim on the path."""

import json
import os
import sys
import timeit
from functools import partial

if hasattr(os, "sched_setaffinity"):  # before NumPy and padsim count their cores
    os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])

import numpy as np

import padsim

qam, channel = padsim.qam(256), padsim.Channel(snr_db=30, sigma_g2=1e-4, sigma_phi2=1e-3)
samples = channel.transmit(np.resize(qam.points, 500_000), seed=1)
estimate = partial(padsim.estimate_sep, qam, channel)
cases = {
    **{
        f"Monte Carlo, `{name}`, 2·10⁷ symbols": partial(estimate, name, symbols=2e7)
        for name in ("euc", "pad", "ml")
    },
    "importance sampling to ±0.5%": partial(estimate, method="importance", precision=0.005),
    "`approximate_sep`, gam-1024": partial(padsim.approximate_sep, padsim.gam(1024), channel),
    "GMI, 2·10⁵ symbols": partial(padsim.estimate_rate, qam, channel, symbols=2e5),
    "`detect`, 5·10⁵ samples": partial(padsim.detect, samples, qam, channel),
}
for name, part in ("euc", samples), ("pad", samples), ("ml", samples[:50_000]):
    for kind in "exact", "max-log":
        run = partial(padsim.llr, part, qam, channel, name, max_log=kind == "max-log")
        cases[f"`llr`, `{name}`, {kind}, {len(part):,} samples"] = run
print(json.dumps(list(cases)), flush=True)
for line in sys.stdin:
    print(timeit.timeit(cases[json.loads(line)], number=1), flush=True)
