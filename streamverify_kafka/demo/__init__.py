"""`streamverify demo`: the real verifier and prover, as separate processes, on an embedded broker."""
