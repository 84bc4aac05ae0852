"""The verbs. Each takes the session and the figures that were named, and returns whether it succeeded."""
