"""A simulated world and simulated hardware, which the product meets only through ports."""
