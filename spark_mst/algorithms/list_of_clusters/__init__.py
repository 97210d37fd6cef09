"""The exact tree of a costly metric, from few of its distances."""
