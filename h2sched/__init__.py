"""Schedule a wind-powered hydrogen plant against a hydrogen purchase agreement."""
