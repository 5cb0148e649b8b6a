"""The evidence for a policy that decides anew each day."""
