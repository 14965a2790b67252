"""A maximum flow's certificate proves the cut too."""

from streamverify_kafka.proofs.kinds.max_flow import prove

__all__ = ["prove"]
