"""Input that executors read. Only summaries reach the driver."""
