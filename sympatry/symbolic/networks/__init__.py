"""Networks of rates: migration, detailed balance, tournaments and metapopulations."""
