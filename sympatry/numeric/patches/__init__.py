"""A model on many patches, without writing the system out."""
