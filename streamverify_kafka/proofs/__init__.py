"""Untrusted: builds the certificate for each module in `checks`."""
