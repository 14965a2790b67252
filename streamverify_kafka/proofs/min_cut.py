"""A maximum flow's certificate proves the cut too."""

from streamverify_kafka.proofs.max_flow import prove

__all__ = ["prove"]
