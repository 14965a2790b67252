"""Mutation testing of the checks: no mutant that removes or weakens a condition may survive."""
