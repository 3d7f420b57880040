title: Detectors on 64- and 256-QAM

# Each of these five keys takes one value or a list. The sweep is their product.
constellation: [qam-64, qam-256]  # or psk-8, gam-256, sapsk-256, opt-64, a file
detector: [euc, gap, pad]         # or ml, the best possible
sigma_g2: 1e-3                    # variance of the gain
sigma_phi2: 1e-3                  # variance of the phase, in rad^2
snr_db: 10:5:50                   # Es/N0 as start:step:stop, or a list; inf is the floor

symbols: 1e7                      # at each point; raise it later to extend the run
# max_errors: 1000                # stop a point early after this many errors
# method: importance              # for error rates below about 1e-5
# metrics: [sep, ber, mi, gmi]
seed: 1
