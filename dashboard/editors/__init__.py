"""Editors made from the study's schema. Numbers stay text until the study's own parser reads them."""
