"""How many people come to shelters: as fitted to past storms, as planned for, or by the wind rule."""
