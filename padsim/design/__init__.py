"""Choosing constellations: ring counts, points and labels."""
