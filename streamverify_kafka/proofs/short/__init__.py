"""The prover's side of `checks.short`."""
