"""The provers of `checks.parts.linear`."""
