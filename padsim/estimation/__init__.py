"""Error probabilities and rates: by simulation, in closed form, and from captures."""
