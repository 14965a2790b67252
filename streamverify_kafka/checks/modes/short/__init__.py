"""Short proofs: the verifier questions the prover, in place of reading the graph again."""
