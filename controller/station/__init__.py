"""The ground station: it plans rounds, hands out trips, and keeps the ledger.

`daemon.Station` runs one, and `history.History` reads its ledger. Both answer with `views` and
`records`. Inside, `rounds` decides what each device is owed, `dispatch` which vehicle brings it,
and `learning` which model holds. They leave what they want done in `storage.effects`.
"""
