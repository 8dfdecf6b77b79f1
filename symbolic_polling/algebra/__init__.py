"""Exact arithmetic, linear systems, series and nested sums. Knows no queueing."""
