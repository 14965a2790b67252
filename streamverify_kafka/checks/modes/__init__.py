"""Ways to prove an answer other than by a plain replay, a folder for each."""
