# The budget that the problem's paper gives an instance of this size.
scale: 1.0
