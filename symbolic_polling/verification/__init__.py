"""Judging formulas: by exact algebra, and against the simulator."""
