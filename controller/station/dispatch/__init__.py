"""The station's dealings with vehicles: who is there, which trip each has, and its orders."""
