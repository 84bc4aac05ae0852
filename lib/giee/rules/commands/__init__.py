"""The command line, and a module for each verb.

A verb takes the session and the figures that were named, and returns whether it succeeded.
"""
