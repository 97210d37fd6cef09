"""The exact minimum spanning forest in a few rounds, for inputs whose vertices fit one machine."""
