"""From a table of links, in any format, to one-way arcs with their costs."""
