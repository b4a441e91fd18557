"""Many records at once: the run folder, and scoring into it."""
