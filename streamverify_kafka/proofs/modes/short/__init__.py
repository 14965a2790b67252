"""The prover's side of `checks.modes.short`."""
