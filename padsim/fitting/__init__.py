"""Estimating the channel from captured symbols."""
