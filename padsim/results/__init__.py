"""Results in memory, on disk and as text, and what can be read off them."""
