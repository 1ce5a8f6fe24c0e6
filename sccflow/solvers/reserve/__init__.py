"""Plans of least expected cost on the floor.

The ordinary search chooses machines and orders on padded shops (`padding`). For those orders,
`timing` then decides where the reserve goes, by gradients from simulated days (`gradient`).
"""
