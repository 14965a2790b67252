"""Trusted: the sketcher and the judge. They take events and return messages, and read no clock."""
