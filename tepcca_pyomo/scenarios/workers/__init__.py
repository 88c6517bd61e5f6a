"""Where a sweep's scenarios run: threads, processes or a cluster."""
