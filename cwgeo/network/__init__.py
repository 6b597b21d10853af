"""The network that gets built, on arrays with no geometry: its problem, price, search, model and bound."""
