"""Regression on covariates: proportional hazards and odds, and accelerated failure time."""
