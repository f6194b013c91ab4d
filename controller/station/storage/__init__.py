"""Getting records into the ledger and out of it."""
