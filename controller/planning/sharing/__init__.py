"""Shared stops: a stop charges every device in range, and may be anywhere on its line."""
