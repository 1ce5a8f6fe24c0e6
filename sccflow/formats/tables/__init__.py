"""The one reader of a plant's tables. Each kind of table brings only its own words."""
