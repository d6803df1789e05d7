"""A file to arrays and back, one format a file."""
