"""Es/N0 for a block error rate of 1e-2 with Sionna's 5G LDPC code, beside what NGMI predicts."""

import math
from collections.abc import Callable, Iterator

import numpy as np

import padsim
from benchmarks.measure import table
from benchmarks.peers import HAS_SIONNA

IMPAIRMENTS = {"sigma_g2": 1e-3, "sigma_phi2": 1e-2}
SIZE, DATA_BITS, CODED_BITS = 64, 3000, 3600
TARGET, FAR, STEP_DB = 1e-2, 0.3, 0.25  # above the second error rate, steps are twice as long
BATCH, ERRORS, MOST_BLOCKS = 50, 30, 3000

Link = tuple[padsim.Constellation, str]


def _channel(snr_db: float) -> padsim.Channel:
    return padsim.Channel(snr_db=snr_db, **IMPAIRMENTS)


def _coded_link() -> Callable[[Link, float, np.random.Generator], int]:
    import torch
    from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder

    encoder = LDPC5GEncoder(DATA_BITS, CODED_BITS)
    decoder = LDPC5GDecoder(encoder, num_iter=20)
    order = np.random.default_rng(0).permutation(CODED_BITS)

    def block_errors(link: Link, snr_db: float, rng: np.random.Generator) -> int:
        (constellation, detector), channel = link, _channel(snr_db)
        data = torch.from_numpy(rng.integers(2, size=(BATCH, DATA_BITS)).astype(np.float32))
        bits = encoder(data).numpy()[:, order].astype(int).reshape(BATCH, -1, constellation.bits)
        labels = bits @ 2 ** np.arange(constellation.bits)[::-1]
        received = channel.transmit(constellation.in_label_order().points[labels], seed=rng)
        if detector == "euc":  # as a real receiver would, it takes all that it sees for noise
            noise = channel.sigma_n2 + sum(IMPAIRMENTS.values())
            channel = padsim.Channel(snr_db=-10 * math.log10(noise))
        soft = padsim.llr(received, constellation, channel, detector).reshape(BATCH, -1)
        decoded = decoder(torch.from_numpy(-soft[:, np.argsort(order)]).float())
        return int((decoded != data).any(dim=1).sum())

    return block_errors


def _predicted(link: Link, ngmi: float = DATA_BITS / CODED_BITS) -> float:
    """By default for an ideal code, which needs an NGMI equal to its rate."""
    target = f"ngmi={ngmi}"
    found = padsim.simulate(
        constellation=link[0], detector=link[1], target=target, method="exact", **IMPAIRMENTS
    )
    return float(found["snr_db"].item())


def _measured(block_errors: Callable, link: Link, snr_db: float) -> float:
    """Upward from an SNR that is too low, and between the last two on a log axis."""
    rng, curve = np.random.default_rng(1), [(snr_db, 1.0)]
    while curve[-1][1] > TARGET:
        snr_db, errors, blocks = snr_db + STEP_DB * (1 + (curve[-1][1] > FAR)), 0, 0
        while errors < ERRORS and blocks < MOST_BLOCKS:
            errors, blocks = errors + block_errors(link, snr_db, rng), blocks + BATCH
        curve.append((snr_db, max(errors, 0.5) / blocks))
    snrs, rates = zip(curve[-1], curve[-2], strict=True)
    return float(np.interp(math.log(TARGET), np.log(rates), snrs))


def _links() -> list[Link]:
    qam = padsim.qam(SIZE)
    design = padsim.optimize(SIZE, _channel(round(_predicted((qam, "pad")))), objective="gmi")
    return [(qam, "euc"), (qam, "pad"), (design.constellation, "pad")]


def _rows(links: list[Link], measured: list[float]) -> Iterator[list[str]]:
    ngmis = [
        padsim.estimate_rate(points, _channel(snr_db), detector, rate="ngmi", method="exact").value
        for (points, detector), snr_db in zip(links, measured, strict=True)
    ]
    snrs = np.array([[_predicted(link, ngmis[0]), _predicted(link)] for link in links])
    snrs = np.c_[measured, snrs]
    for (points, detector), ngmi, own in zip(links, ngmis, snrs, strict=True):
        gains = (f"{gain:.2f}" for gain in snrs[0] - own)
        yield [f"{points.name}, `{detector}`", f"{own[0]:.2f}", f"{ngmi:.3f}", *gains]


def main() -> None:
    if not HAS_SIONNA:
        print("Sionna is not installed.")
        return
    links, block_errors = _links(), _coded_link()
    measured = [_measured(block_errors, link, _predicted(link)) for link in links]
    header = [
        "",
        "dB",
        "NGMI there",
        "gain, dB",
        "predicted at the first NGMI",
        "at an NGMI of 5/6",
    ]
    table(header, _rows(links, measured))
