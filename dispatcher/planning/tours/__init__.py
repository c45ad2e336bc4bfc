"""Tours from one depot under a capacity and a length limit."""
