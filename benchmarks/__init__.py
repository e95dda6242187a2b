"""Measures the project beside its baselines. `scripts/bench.sh` installs them and runs this."""
