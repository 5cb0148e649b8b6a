"""An independent look at every reported decision. It shares no code with what found the decision."""
