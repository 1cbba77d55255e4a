"""Planning on past cases, in which the outcomes of the items move together."""
