"""Keeping a study's storms true to its places, and pointing out where they are not."""
