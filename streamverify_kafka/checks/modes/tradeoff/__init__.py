"""`tradeoff` proofs: one message, checked against the banks of `wire.banks`. No secret is ever shown."""
