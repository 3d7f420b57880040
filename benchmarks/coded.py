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


def _predicted(link: Link) -> float:
    """Where NGMI equals the code's rate, as it must for an ideal code."""
    target = f"ngmi={DATA_BITS / CODED_BITS}"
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


def _rows() -> Iterator[list[str]]:
    qam, block_errors = padsim.qam(SIZE), _coded_link()
    snr_db = round(_predicted((qam, "pad")))
    design = padsim.optimize(SIZE, _channel(snr_db), objective="gmi").constellation
    first = None
    for link in (qam, "euc"), (qam, "pad"), (design, "pad"):
        predicted = _predicted(link)
        both = np.array([predicted, _measured(block_errors, link, predicted)])
        first = both if first is None else first
        yield [f"{link[0].name}, `{link[1]}`", *(f"{x:.2f}" for x in (*both, *(first - both)))]


def main() -> None:
    if not HAS_SIONNA:
        print("Sionna is not installed.")
        return
    table(["", "dB by NGMI", "dB measured", "gain by NGMI", "gain measured"], _rows())
