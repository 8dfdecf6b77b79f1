"""The simulator. It shares the model with the analysis and nothing else."""
