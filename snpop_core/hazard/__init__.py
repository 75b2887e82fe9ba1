"""Model what hurricanes do to a region: who needs shelter, and which sites close.

This package works on plain pandas tables and does not import `Study`, so that a study can call it.
"""
