"""The prover of each module in `checks.kinds`."""
