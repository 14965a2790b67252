"""The prover of each mode in `checks.modes`.

A mode that a request can name has an `attempt` in its folder's `mode`. That opens by saying whether it can
serve, and returns False if a replay has to follow.
"""
