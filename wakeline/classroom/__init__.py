"""The classroom game and the lessons. Programs reach them through commands alone."""
