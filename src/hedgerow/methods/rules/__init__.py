"""Decision rules: policies for decisions that are made in stages, as the uncertain Params are seen."""
