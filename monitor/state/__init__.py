"""The stored form of what has been learnt."""
