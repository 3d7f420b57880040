title: Detectors on SAPSK with the best ring count, phase noise dominant
constellation: [sapsk-256, sapsk-512]
detector: [euc, gap, pad]
sigma_g2: 1e-4
sigma_phi2: 1e-3
snr_db: {start: 10, stop: 80, step: 5}
symbols: 1e7
seed: 1
