"""Updates from a Python caller's rows, arrays and matrices."""
