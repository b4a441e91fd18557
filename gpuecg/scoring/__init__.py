"""One recording, from file or array to tables."""
