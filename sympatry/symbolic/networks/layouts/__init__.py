"""How balances and tournaments are laid out."""
