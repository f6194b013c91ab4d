"""The onboard agent: it follows a trip, charges at its stops, and journals what it did."""
