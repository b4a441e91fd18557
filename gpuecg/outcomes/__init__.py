"""Joining tables to patients: ids, endpoints, conditions, variables and the analysis plan."""
