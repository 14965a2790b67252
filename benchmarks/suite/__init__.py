"""`make bench`: streamverify beside its peers, on one machine."""
