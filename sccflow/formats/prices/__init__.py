"""Tables of electricity prices: those of power exchanges, and time-of-use rates.

docs/terms.md has the usual cases. These are the others:

- Octopus's `value_exc_vat` is in pence per kWh. Of ENTSO-E's sequences, the first is the auction.
- A single time ends its interval if its title says so, if it is AEMO's SETTLEMENTDATE, or if the
  day runs to 24:00. AEMO's times are Brisbane's, and IESO's are EST.
- A whole day of numbered periods shows their length, and whether they count from 0 or 1. Part of a
  day needs `read.price_times`.
- When the clocks change, the skipped hour is absent or has no price, and the repeated one stands
  twice or as 2A and 2B. A table that numbers 24 hours on such a day must name its zone.
- Time-of-use rates without days repeat daily. They are spelt out for a week to a year.
"""
