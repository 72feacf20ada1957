"""A study: data, models, questions and outputs, as a TOML file or a command line states them."""
