"""Results in, figures out. Never computes a result."""
