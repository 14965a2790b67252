"""The `streamverify` command."""
