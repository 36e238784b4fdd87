"""The style of the figures, and the drawings that several notebooks use."""
