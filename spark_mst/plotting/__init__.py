"""A picture of a tree: on a map, in the plane, in projection, or laid out by its own edges."""

from spark_mst.plotting.picture import check_size, draw_tree

__all__ = ["check_size", "draw_tree"]
