"""Dominance, ranking, crowding and the front."""
