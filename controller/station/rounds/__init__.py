"""A round from its demands to its end, and the account of each device."""
