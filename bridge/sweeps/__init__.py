"""Many sets of constants: planning, workers, and the CSV file."""
