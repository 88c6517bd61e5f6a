"""What can be asked of a problem or a result, beyond solving it."""
