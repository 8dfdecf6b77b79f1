"""The symbols, their meanings, and how formulas are read and written."""
