"""Points, labels, families and names."""
