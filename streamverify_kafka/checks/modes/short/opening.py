"""The tables that open an annotation in `short` mode."""

from streamverify_kafka.wire.tables import AMOUNT, FLAG, NODE, Table

OPENING = Table("opening", {"short": FLAG})  # 0 if the prover would rather replay
# The net updates since the window on which the verifier's points were evaluated, in any order.
CHANGES = Table("changes", {"source": NODE, "target": NODE, "weight": AMOUNT, "count": AMOUNT})
