"""Competing failure modes: the cumulative incidence of each, and models of their lifetimes."""
