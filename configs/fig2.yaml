title: Optimized 64-point constellations
constellation: opt-64
detector: [euc, gap, pad]
sigma_g2: 1e-2
sigma_phi2: 1e-3
snr_db: [20, 30]
seed: 1
