"""The prover of each mode in `checks.modes`."""
