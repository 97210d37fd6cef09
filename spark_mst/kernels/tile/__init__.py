"""Exact answers about a tile, from a float32 key for each pair and few float64 distances."""
