"""Checked memory: any deterministic algorithm as a query, with no certificate to design.

- `view` is what the algorithm sees.
- `image` ties the cells that hold the graph to the replay.
- `history` checks that a list of steps is something that a memory could have done.
- `program` runs the algorithm on those steps, and opens with the argument as a whole.
"""
