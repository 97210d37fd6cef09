"""Durable progress, from which the same command resumes."""
