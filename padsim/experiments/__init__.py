"""From a config to a result file."""
