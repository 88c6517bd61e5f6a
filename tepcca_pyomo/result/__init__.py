"""What a solve or a search for a feasible flow ends with, and its labelled tables."""
