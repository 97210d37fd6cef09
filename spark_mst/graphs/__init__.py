"""Trees as other libraries' graphs, and the work that GraphFrames does for results too large for the driver."""
