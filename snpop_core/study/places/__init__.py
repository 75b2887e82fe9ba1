"""Interpret a study's rows as the things a planner deals with: buildings, campuses, groups of people and roads."""
