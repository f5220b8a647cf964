"""The ways in which the species reaches a clean lake, one file each."""
