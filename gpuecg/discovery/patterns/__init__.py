"""Patterns whose rates tell patients with an event from those without."""
