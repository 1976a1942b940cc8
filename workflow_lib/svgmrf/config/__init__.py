"""The settings: their schema, their defaults, and the checking of what a user gave."""
