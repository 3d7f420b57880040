"""Detector costs and the search for the lowest."""
