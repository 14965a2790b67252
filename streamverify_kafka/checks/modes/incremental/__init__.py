"""`incremental` proofs: the verifier keeps a hash of the tables that it has checked, and gets patches."""
