# Our own ranges: an order book for the shop of `works`, with grades, widths and due dates.
_target_: sccflow.plugins.generators.book.book
days: 1
heats: null        # up to 2000; it takes the place of `days`
heats_per_day: 70
booked: 1          # 1.4: the due dates ask for 40 % more pace, so the book is overbooked
optional: 0.25     # the share of orders that may be postponed, at a price
longest: 8         # heats in a cast
