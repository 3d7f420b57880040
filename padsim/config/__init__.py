"""From what a user typed, in a file or as flags, to a checked sweep."""
