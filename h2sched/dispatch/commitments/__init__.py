"""Every rule of the contract and the markets as one idea: a flow, windows, bounds and a price."""
