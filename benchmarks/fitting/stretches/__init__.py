"""Examples for the network that reads doubtful stretches, and its fitting."""
