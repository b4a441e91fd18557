"""Motifs that the beat labels before events share."""
