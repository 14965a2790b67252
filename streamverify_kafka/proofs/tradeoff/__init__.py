"""The provers of `checks.tradeoff`."""
