"""Speed against peers, each ratio from one run. `scripts/bench` installs the peers and runs these."""
