"""The provers of `checks.modes.tradeoff`."""
