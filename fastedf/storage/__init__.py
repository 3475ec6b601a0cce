"""Results as files that every later release opens."""
