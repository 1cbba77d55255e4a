"""The outer constraints, a file each."""
