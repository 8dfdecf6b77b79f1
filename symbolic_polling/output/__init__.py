"""Derivations, numeric functions, generated code and plots."""
