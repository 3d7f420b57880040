title: EUC-D and GAP-D on QAM, gain noise dominant
constellation: [qam-32, qam-256]
detector: [euc, gap]
sigma_g2: 1e-3
sigma_phi2: 1e-4
snr_db: {start: 0, stop: 60, step: 2.5}
symbols: 1e7
seed: 1
