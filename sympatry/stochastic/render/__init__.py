"""The layouts and the JSON of results about noise."""
