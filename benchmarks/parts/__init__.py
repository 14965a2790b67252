"""A part is a function that takes a `Bench` and yields rows. `__main__.PARTS` names it."""
