"""Signals and lists of beats as text."""
