"""What the top-level package exports. These modules' own paths are not public."""
