"""A proof for people to read, and for the checker to replay. Both are made from its record."""
