"""The cohort report: its tables, figures and page."""
