"""Compilation, vectorisable maths and random numbers. Knows nothing of communications."""
