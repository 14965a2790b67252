"""`make bench`: the figures of docs/performance.md, measured on one machine."""
