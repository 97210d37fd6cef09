"""Borůvka's algorithm over a k-d tree: the exact minimum spanning tree of points in few dimensions."""
