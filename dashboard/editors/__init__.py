"""Forms, grids and map tools for editing a study, built from the study's schema.

Typed numbers stay as text until the study's own parser reads them, so every input accepts the same formats.
"""
