"""The baseline: coin-flip Borůvka, run to the exact forest in O(log n) iterations on machines of any size."""
