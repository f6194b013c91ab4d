"""Keeps self-driving vehicles apart, by releasing each its route a stretch at a time.

- `shapes` measures distances between routes, stretches and places.
- `turns` finds where a route doubles back, and the room that this takes.
- `table` holds the reservations, and says why they can't collide or deadlock.
- `releases` chooses how far to release a route.
- `occupancy` keeps the table and the ledger in step with heartbeats.
- `admission` remembers refused trips, and `waits` records who waits for whom.
- `parking` finds, before a run, the homes that other vehicles would pass too closely.

All of these decide, and none does I/O. `dispatch.separation` applies them to the fleet. They know
only the fleet's own vehicles: nothing here sees people or obstacles.
"""
