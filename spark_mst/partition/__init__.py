"""Ways to divide a graph's vertices: single-linkage clusters, and forests whose heaviest tree is light."""
