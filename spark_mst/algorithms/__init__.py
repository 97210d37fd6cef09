"""Spanning-tree algorithms, written against the model so that either engine runs them."""
