"""The same job, symbols in and an error rate out, done with NumPy, komm and Sionna."""

import importlib.util

import komm
import numpy as np
from numpy.typing import NDArray

import padsim

HAS_SIONNA = importlib.util.find_spec("sionna") is not None


def numpy_pad(points: NDArray, channel: padsim.Channel, symbols: int, seed: int) -> float:
    """PAD-D by broadcasting, in blocks that stay in the cache."""
    rng = np.random.default_rng(seed)
    radius, angle = np.abs(points), np.angle(points)
    va = channel.sigma_n2 / 2 + channel.sigma_g2 * radius**2
    vt = channel.sigma_phi2 + channel.sigma_n2 / (2 * radius**2)
    sent = np.arange(symbols) % len(points)
    received = channel.transmit(points[sent], seed=rng)[:, None]
    errors = 0
    for start in range(0, symbols, 256):
        block = received[start : start + 256]
        turn = (np.angle(block) - angle + np.pi) % (2 * np.pi) - np.pi
        cost = (np.abs(block) - radius) ** 2 / va + turn**2 / vt + np.log(va * vt)
        errors += np.count_nonzero(cost.argmin(axis=1) != sent[start : start + 256])
    return errors / symbols


def komm_euc(size: int, channel: padsim.Channel, symbols: int, seed: int, slicer: bool) -> float:
    square = komm.QAMConstellation(size)
    scale = np.sqrt(square.mean_energy())
    search = square if slicer else komm.Constellation(square.matrix)
    sent = np.arange(symbols) % size
    received = channel.transmit(square.indices_to_symbols(sent) / scale, seed=seed)
    return float(np.mean(search.closest_indices(received * scale) != sent))


def sionna_euc(size: int, channel: padsim.Channel, symbols: int, seed: int) -> float:
    import torch
    from sionna.phy.mapping import Constellation, SymbolDemapper

    square = Constellation("qam", size.bit_length() - 1)
    demapper = SymbolDemapper(constellation=square, hard_out=True)
    sent = np.arange(symbols) % size
    received = channel.transmit(square.points.numpy()[sent], seed=seed)
    blocks = torch.from_numpy(received.astype(np.complex64)).split(2048)
    decided = torch.cat([demapper(block, torch.tensor(channel.sigma_n2)) for block in blocks])
    return float(np.mean(decided.numpy() != sent))


def komm_llr(size: int, samples: NDArray, channel: padsim.Channel) -> NDArray:
    square = komm.QAMConstellation(size)
    labeling, energy = (
        komm.ReflectedRectangularLabeling(size.bit_length() - 1),
        square.mean_energy(),
    )
    blocks = np.array_split(samples * np.sqrt(energy), max(len(samples) // 2048, 1))
    return np.concatenate(
        [
            labeling.marginalize(square.posteriors(block, channel.sigma_n2 * energy))
            for block in blocks
        ]
    )


def sionna_llr(size: int, samples: NDArray, channel: padsim.Channel, method: str) -> NDArray:
    import torch
    from sionna.phy.mapping import Demapper

    demapper = Demapper(method, "qam", size.bit_length() - 1)
    blocks = torch.from_numpy(samples.astype(np.complex64)).split(2048)
    return torch.cat([demapper(block, torch.tensor(channel.sigma_n2)) for block in blocks]).numpy()
