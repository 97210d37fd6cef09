"""Metric Forest Completion: a cheap initial forest, joined through representatives of its parts."""
