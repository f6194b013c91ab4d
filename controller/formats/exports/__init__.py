"""Plans and history, written for other tools."""
