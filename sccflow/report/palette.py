"""Colours that readers with any common colour blindness can tell apart."""

# Okabe and Ito's (2008) set, with Tol's indigo in place of black, and a lighter pink, which stays
# further from the blue for readers who lack red cones.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#DA88B4", "#56B4E9", "#332288", "#F0E442", "#D55E00")

INK = "#1B2430"
MUTED = "#5B6675"
RULE = "#DDE2E8"
BAND = "#F4F6F8"
ALERT = "#B3261E"
LOADED = "#8FA6BD"
CAUTION = "#FFB000"


def ink_on(colour: str) -> str:
    """The more legible of dark and white text on `colour`."""
    red, green, blue = ((channel / 255) ** 2.2 for channel in bytes.fromhex(colour[1:]))
    return "#000000" if 0.2126 * red + 0.7152 * green + 0.0722 * blue > 0.19 else "#FFFFFF"
