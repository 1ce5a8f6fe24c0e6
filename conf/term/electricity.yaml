# Each stage's megawatts at the tariff's prices. tariff=prices.csv reads an exchange's table.
_target_: sccflow.plugins.terms.electricity.Electricity
