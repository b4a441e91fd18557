"""Fitting the front end's networks to public recordings."""
