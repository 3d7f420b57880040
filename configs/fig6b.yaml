title: 256 points optimized at each SNR, gain noise dominant
constellation: opt-256
detector: [euc, gap, pad]
sigma_g2: 1e-3
sigma_phi2: 1e-4
snr_db: {start: 20, stop: 60, step: 5}
# From 40 dB up the designs lie below the reach of the paper's 1e7 plain symbols.
method: importance
precision: 1%
seed: 1
