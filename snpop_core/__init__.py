"""The engine of snpop. docs/api.md describes its public names; everything else is internal."""
