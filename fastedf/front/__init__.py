"""What users call and hold. Each part validates, calls down and wraps."""
