"""One patient's page, with its scripts."""
