"""Large linear problems, whose rows are added only as a decision breaks them."""
