"""The prover of `checks.modes.incremental`: it repairs its certificate, in time that follows the change."""
