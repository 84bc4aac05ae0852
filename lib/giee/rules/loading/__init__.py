"""``giee.rules.load``, which runs in a user's notebook or script, outside SCons."""
