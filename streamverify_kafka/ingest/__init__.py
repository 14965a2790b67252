"""Records and files become updates here, through the same code for verifier and prover."""
