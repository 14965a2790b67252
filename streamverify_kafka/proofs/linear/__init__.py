"""The provers of `checks.linear`."""
