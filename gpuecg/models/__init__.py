"""The small learned models of the front end, with their weights as JSON."""
