title: Closed form against simulation, phase noise dominant
constellation: [qam-128, qam-256, sapsk-256, sapsk-512, sapsk-1024]
detector: pad
sigma_g2: 1e-4
sigma_phi2: 1e-3
snr_db: {start: 10, stop: 80, step: 5}
symbols: 1e7
seed: 1
