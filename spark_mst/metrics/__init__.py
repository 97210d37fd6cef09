"""Distances between blocks of items."""
