"""How many people come to shelters: as fitted to past storms, or as planned for."""
