"""Seeded simulations of coverage, of the size of tests, and of agreement with the oracle."""
