"""Other tools' files as series of complex numbers. Knows nothing of what they mean."""
