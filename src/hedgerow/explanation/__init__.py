"""Why a decision is what it is, or why there is none. Every figure comes from solving a changed problem again."""
