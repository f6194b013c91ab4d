"""Plain data and arithmetic: the power law, geometry, sites and plans.

site         itineraries, devices and vehicles, with their `settings` and `site_checks`
plan         the trips of one round; `gap` compares its waste with the lower bound
timetable    one day's departures, and the stops at which they call
timing       how long a trip takes; `hours` says when it may run
providers    the totals of each of the operators that compete in a site
turning      where a trip turns back, and its itinerary up to there
places       what counts as one place, for `max_stop_s`
forecast     the rounds of the coming days, and what they cost
power        how much power arrives at a distance, by the law or by a measured `curve`
readings     the limits past which a reading is not believed
battery      what a trip's battery holds
levels       what a device's battery holds, and its drain as learned from successive levels
gateways     where a sensor network publishes its devices' levels
travel       what driving and flying draw from it
ways         the ways between a vehicle's home and an itinerary
paths        where vehicles may drive, and the routes that are drawn there
reserves     what the station keeps back from each battery
geometry     distances between nearby points; `along` measures them along a line
simplification  leaves out the points that a route doesn't need
fixes        what a GPS fix can be taken to show
ids          the rule for the ids of vehicles and fleets
own_values   which values a site's files state one by one, for `vary`
rows         a plan as a table
displays     how results show in a notebook, with `site_display`, `notebook` and `sketches`
arguments    checks the arguments of public functions
errors       the exceptions of the Python API; `validation` explains a refused setting
units        the hour, the day and the kilowatt-hour
text         quantities and names, written for a person to read
arrays       the types of NumPy arrays; `elementwise` lets one formula take a float or an array
"""
