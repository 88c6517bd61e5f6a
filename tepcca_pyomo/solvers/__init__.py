"""Ipopt and HiGHS, behind one convention for the signs of duals and for failure."""
