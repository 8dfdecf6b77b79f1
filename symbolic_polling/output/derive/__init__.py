"""Derivations, step by step, as a paper would give them."""
