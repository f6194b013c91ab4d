"""The ground station: it plans rounds, hands out trips, and keeps the ledger.

`daemon.Station` runs one, and `history.History` reads its ledger.
"""
