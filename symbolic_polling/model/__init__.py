"""What a polling system is, and its file."""
