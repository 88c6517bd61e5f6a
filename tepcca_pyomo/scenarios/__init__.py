"""Many solves: comparisons, differences and sweeps."""
