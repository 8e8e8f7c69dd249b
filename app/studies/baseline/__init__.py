"""The fair baseline of a replay: the cheapest single plan found that breaches no more than each type's risk allows."""
