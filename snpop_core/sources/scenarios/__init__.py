"""A study's storms: from tracks, by the paper's method, or fewer of them."""
