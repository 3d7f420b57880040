"""Results in memory and on disk. Reads and selects; computes nothing new."""
