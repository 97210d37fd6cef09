"""A deterministic (1 + epsilon) tree of points in few dimensions, from well-separated pairs."""
