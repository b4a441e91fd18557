"""Accuracy, against public labels and planted effects."""
