"""From the ledger's measurements to the model in force."""
