"""Sweeps, tables, figures and the planner."""
