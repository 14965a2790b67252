"""Two textbook algorithms as checked-memory queries. docs/extending.md explains the parts."""
