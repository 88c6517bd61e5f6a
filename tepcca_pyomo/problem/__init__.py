"""What is asked: network, demand, costs and limits. Validated once, then immutable."""
