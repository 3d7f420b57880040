"""Choosing how often each point is sent."""
