title: SAPSK with the best ring count, gain noise dominant
constellation: [sapsk-256, sapsk-512]
detector: [euc, gap, pad]
sigma_g2: 1e-3
sigma_phi2: 1e-4
snr_db: {start: 10, stop: 80, step: 5}
# The floors lie at or below the reach of the paper's 1e7 plain symbols.
method: importance
precision: 1%
seed: 1
