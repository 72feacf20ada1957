"""``python -m bayes_life`` is the ``bayes-life`` command."""

from bayes_life.app import main

if __name__ == "__main__":
    main()
