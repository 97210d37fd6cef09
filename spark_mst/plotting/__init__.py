"""A picture of a tree: on a map, in the plane, in projection, or laid out by its own edges."""
