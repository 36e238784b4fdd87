"""The methods that the paper is compared with, and the one scorer that judges them all."""
